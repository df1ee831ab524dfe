"""The command that asks what if: sweep."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from training.cli import options
from training.cli.terminal import known, print_json, print_table, say, working

if TYPE_CHECKING:
    from training.evaluation import SweepPoint

_VARY = (
    "A market's key and its values, such as stock=5,10 or demand.slope=1,2. "
    "Give it once for each key."
)


def sweep(
    agents: options.Agents,
    vary: Annotated[list[str], Option(metavar="KEY=V1,V2", help=_VARY)],
    out: Annotated[
        Path | None, Option(help="The CSV file to write. A picture goes beside it.")
    ] = None,
    market: options.Market = "default",
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    plot: options.Plot = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Evaluate agents over a grid of markets.

    Example: duopoly sweep fk uk --vary delay=0.1,0.5,0.9 --vary stock=5,10 --out sweep.csv
    """
    with working():
        from training import evaluation

        grid = evaluation.parse_grid(vary or ())
        result = evaluation.sweep(
            *(agents or ()), vary=grid, market=market, out=out, plot=plot, episodes=episodes,
            seed=seed, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=True,
        )  # fmt: skip
    if json:
        print_json({"rows": result.rows(), "out": result.out, "plot": result.plot})
        return
    seats = range(len(agents))
    print_table(
        [*grid, *(f"{agents[seat]} in seat {seat}" for seat in seats), "method"],
        (
            [
                *(row[key] for key in grid),
                *(_profit(point, seat) for seat in seats),
                row["method"] or "failed",
            ]
            for row, point in zip(result.rows(), result.points, strict=True)
        ),
        names=len(grid),
    )
    for point in result.points:
        if point.reason:
            say(f"{', '.join(f'{k} = {v}' for k, v in point.settings.items())}: {point.reason}")
    if written := [str(path) for path in (result.out, result.plot) if path]:
        say(f"Wrote {' and '.join(written)}")


def _profit(point: "SweepPoint", seat: int) -> str:
    if point.outcome and point.outcome.method == "simulated":
        return f"{point.outcome.profit[seat]:,.2f} ± {point.outcome.stderr[seat]:,.2f}"
    return known(point.outcome.profit[seat] if point.outcome else None, ",.2f")
