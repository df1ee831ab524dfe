"""The command `tournament`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import training
from training.cli import options
from training.cli.terminal import print_json, print_table, say, working

if TYPE_CHECKING:
    from training.tournaments import Estimate


def tournament(
    out: Annotated[Path, Option(help="A folder for the results, the report and the feedback.")],
    specs: Annotated[
        list[str] | None, Argument(help=f"Each is SPEC or LABEL=SPEC: {options.SPECS}.")
    ] = None,
    entrants: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="A class's folder: each file or sub-folder is an entrant."),
    ] = None,
    market: Annotated[
        list[str] | None, Option(help=f"{options.MARKETS} Repeat it for several.")
    ] = None,
    episodes: Annotated[int, Option(help="The seasons of a match that is not exact.")] = 2_000,
    seed: options.Seed = 0,
    moves: Annotated[int, Option(help="Write this many seasons of each match to moves.csv.")] = 0,
    plot: options.Plot = None,
    anonymous: Annotated[
        bool | None,
        Option(help="In the feedback, show the others by rank alone. --resume keeps this choice."),
    ] = None,
    time_limit: Annotated[float, Option(help="The seconds that one decision may take.")] = 10.0,
    time_budget: Annotated[
        float | None, Option(help="The seconds that an entrant may take in all.")
    ] = None,
    estimate: Annotated[
        bool, Option("--estimate", help="Only load and time the entrants, and suggest --episodes.")
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: Annotated[
        bool, Option("--resume", help="Play only the matches of new and changed entrants.")
    ] = False,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Play a round robin, and rank the entrants.

    Entrants' files run as trusted code. After an interruption, the same command goes on from the
    finished matches. The exit status is 1 if failures leave fewer than two entrants.

    Example: duopoly tournament uk cheap=fixed:price=150 --entrants class --out runs/cup
    """
    shared: dict[str, Any] = {
        "submissions": entrants, "market": market or "default", "episodes": episodes, "seed": seed,
        "time_limit": time_limit, "time_budget": time_budget, "workers": workers,
        "scheduler": scheduler, "progress": True,
    }  # fmt: skip
    if estimate:
        with working():
            expected = training.estimate_tournament(specs or [], **shared)
        return print_json(expected) if json else _print_estimate(expected)
    with working():
        from training.plotting import claim_picture

        picture = plot and claim_picture(plot, overwrite or resume)
        results = training.tournament(
            specs or [], out=out, moves=moves, anonymous=anonymous, resume=resume,
            overwrite=overwrite, **shared,
        )  # fmt: skip
        if picture and results.ranking:
            results.plot(picture, overwrite=True)
    if json:
        print_json(results)
    else:
        _print_ranking(results)
        _print_remarks(results, out, is_a_class=entrants is not None)
    if len(results.ranking) < 2:
        typer.echo("error: fewer than two entrants remain: see the failures", err=True)
        raise typer.Exit(1)
    return None


def _print_estimate(expected: "Estimate") -> None:
    rows = [
        [entrant.agent, f"{entrant.seconds_per_decision * 1e3:,.3f}", f"{entrant.seconds:,.0f}"]
        for entrant in expected.entrants
    ]
    print_table(["agent", "ms a decision", "seconds in all"], rows)
    for failure in expected.failures:
        say(f"Failed: {failure.agent}: {failure}")
    for line in expected.lines(suggest=True):
        say(line)


def _print_ranking(results: "training.TournamentResults") -> None:
    from training.tournaments import ranking_table

    header, *rows = ranking_table(results.ranking)
    print_table(header, rows, names=2)
    if any(row.sees_rival_stock for row in results.ranking):
        say("* sees the rival's stock")


def _print_remarks(results: "training.TournamentResults", out: Path, is_a_class: bool) -> None:
    if simulated := sum(match.outcome.method == "simulated" for match in results.matches):
        total, seasons = len(results.matches), results.episodes
        say(f"{simulated} of {total} matches were simulated, for {seasons:,} seasons each.")
        say("A match is exact if both entrants are memoryless, and the market is small enough.")
    for label, profile in results.entrants.items():
        for note in profile.notes:
            say(f"Note: {label}: {note}")
    for failure in results.failures:
        say(f"Failed: {failure.agent}: {failure}")
    say(f"The report is {out / 'report.html'}")
    if results.feedback:
        table = "grade sheet" if is_a_class else "ranking"
        say(f"The {table} is {out / 'ranking.csv'}, and the feedback is in {out / 'feedback'}")
