"""The commands about a market and its solution: solve, reproduce and market."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import training
from training.cli import options
from training.cli.terminal import print_json, print_table, print_text, say, working

if TYPE_CHECKING:
    from training.paper import Cell


def solve(
    agent: options.Agent,
    out: Annotated[Path, Option(help="The CSV file to write.")],
    seat: options.Seat = 0,
    opponent: Annotated[
        str | None, Option(help="Give the values against this agent, and not its usual rival.")
    ] = None,
    period: Annotated[int | None, Option(help="Write and draw only this period.")] = None,
    market: options.Market = "default",
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Write a policy's prices and values as a table.

    Example: duopoly solve fk --out fk.csv --plot fk.png
    """
    with working():
        rows = training.solve(
            agent, out, market=market, seat=seat, opponent=opponent, period=period, plot=plot,
            overwrite=overwrite,
        )  # fmt: skip
    if json:
        print_json({"method": "exact", "rows": rows, "out": out, "plot": plot})
    else:
        say(f"Wrote {rows:,} exact rows to {out}" + (f", and drew {plot}" if plot else ""))


def reproduce(
    out: Annotated[Path, Option(help="A folder for the tables and figures.")],
    episodes: Annotated[int, Option(help="The seasons of each simulated row.")] = 10_000,
    seed: options.Seed = 0,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """The paper's tables and figures, beside ours.

    Example: duopoly reproduce --out runs/paper
    """
    with working():
        tables = training.reproduce(
            out, episodes=episodes, seed=seed, overwrite=overwrite, progress=True
        )
    if json:
        print_json({"tables": tables})
        return
    for table in tables:
        say(f"Table {table.number}: {table.title}")
        cells = {(cell.row, cell.column): _beside(cell) for cell in table.cells}
        rows, columns = (dict.fromkeys(names) for names in zip(*cells, strict=True))
        lines = [[row, *(cells.get((row, column), "") for column in columns)] for row in rows]
        print_table(["", *columns], lines)
        say(f"{table.note}\n")
    say(f"Each cell is ours / published (difference). The tables and figures are in {out}")


def _beside(cell: "Cell") -> str:
    digits = 2 if cell.column.startswith("leftover") else 0
    return f"{cell.ours:.{digits}f} / {cell.published:.{digits}f} ({cell.difference:+z.{digits}f})"


def market(
    name: Annotated[str, Argument(help=options.MARKETS)] = "default",
    plot: Annotated[Path | None, Option(help="Draw its demand in this file.")] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Print a market as a commented file to start from.

    Example: duopoly market airline > mine.toml
    """
    with working():
        from duopoly_env import load_market, market_to_toml

        found = load_market(name)
        if plot:
            training.plot_demand(found, plot, overwrite=overwrite)
    if json:
        print_json(found)
    else:
        print_text(market_to_toml(found), "utf-8")
