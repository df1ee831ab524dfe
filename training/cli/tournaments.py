"""The command `tournament`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import training
from training.cli import options
from training.cli.terminal import known, print_json, print_table, say, working


def tournament(
    entrants: Annotated[list[str], Argument(help=f"Each is SPEC or LABEL=SPEC: {options.SPECS}.")],
    out: Annotated[Path, Option(help="A folder for results.json, matches.csv and report.html.")],
    market: Annotated[
        list[str] | None, Option(help=f"{options.MARKETS} Repeat it for several.")
    ] = None,
    episodes: Annotated[int, Option(help="The seasons of a match that is not exact.")] = 2_000,
    seed: options.Seed = 0,
    moves: Annotated[int, Option(help="Write this many seasons of each match to moves.csv.")] = 0,
    time_limit: Annotated[float, Option(help="The seconds that one decision may take.")] = 10.0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: Annotated[
        bool, Option("--resume", help="If this tournament has already finished, show its results.")
    ] = False,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Play a round robin, and rank the entrants.

    Entrants' files run as trusted code. After an interruption, the same command goes on from the
    finished matches. The exit status is 1 if failures leave fewer than two entrants.

    Example: duopoly tournament fk pk uk cheap=fixed:price=150 --out runs/cup
    """
    with working():
        results = training.tournament(
            entrants, out=out, market=market or "default", episodes=episodes, seed=seed,
            moves=moves, time_limit=time_limit, workers=workers, scheduler=scheduler,
            resume=resume, overwrite=overwrite, progress=True,
        )  # fmt: skip
    if json:
        print_json(results)
    else:
        _print_ranking(results)
        say(f"The report is {out / 'report.html'}")
    if len(results.ranking) < 2:
        typer.echo("error: fewer than two entrants remain: see the failures", err=True)
        raise typer.Exit(1)


def _print_ranking(results: "training.TournamentResults") -> None:
    places = {standing.agent: place for place, standing in enumerate(results.ranking, start=1)}
    header = ["#", "agent", "profit", "95%", "tied with", "α-Rank", "share", "exploitable"]
    rows = [
        [
            places[row.agent],
            row.agent + " *" * row.sees_rival_stock,
            f"{row.profit:,.1f}",
            "exact" if row.method == "exact" else f"± {row.interval[1] - row.profit:,.1f}",
            ", ".join(f"#{places[other]}" for other in row.tied_with) or "-",
            f"{row.alpha_rank:.1%}",
            known(row.share, ".1%"),
            known(row.exploitability, "z,.1f"),
        ]
        for row in results.ranking
    ]
    print_table(header, rows, names=2)
    if any(row.sees_rival_stock for row in results.ranking):
        say("* sees the rival's stock")
    if simulated := sum(match.outcome.method == "simulated" for match in results.matches):
        total, seasons = len(results.matches), results.episodes
        say(f"{simulated} of {total} matches were simulated, for {seasons:,} seasons each.")
    for failure in results.failures:
        say(f"Failed: {failure.agent}: {failure.reason} ({failure.situation})")
