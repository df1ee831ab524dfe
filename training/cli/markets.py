"""The commands about a market and its solution: solve, reproduce and market."""

import sys
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import training
from training.cli import options
from training.cli.terminal import known, note, print_json, print_table, print_text, say, working

if TYPE_CHECKING:
    from duopoly_env.baselines import Certificate
    from training.evaluation import PolicyTable
    from training.paper import PaperCell

_ROWS_ON_A_SCREEN = 40


def solve(
    agent: options.Agent,
    out: Annotated[
        Path | None, Option(help="Write the table to this CSV file, and do not print it.")
    ] = None,
    seat: options.Seat = 0,
    opponent: Annotated[
        str | None, Option(help="Give the values against this agent, and not its usual rival.")
    ] = None,
    period: Annotated[int | None, Option(help="Give and draw only this period.")] = None,
    market: options.Market = "default",
    plot: options.Plot = None,
    save: Annotated[
        Path | None, Option(help="Save the solved agent in this folder, which is then a spec.")
    ] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """A policy's prices and values, as a table. For equilibrium, its certificate.

    Example: duopoly solve fk --out fk.csv --plot fk.png
    """
    with working():
        found = training.solve(
            agent, out, market=market, seat=seat, opponent=opponent, period=period, plot=plot,
            save=save, overwrite=overwrite,
        )  # fmt: skip
    table = found.table if isinstance(found, int) else found
    certificate = table.certificate
    listed = out is None and (period is not None or not (certificate or save))
    if json:
        print_json(
            {"method": "exact", "rows": table.rows() if listed else len(table)},
            out=out, plot=plot, save=save, **_certificate_keys(certificate),
        )  # fmt: skip
        return
    if certificate:
        _print_certificate(certificate)
    if listed:
        _print_policy(table)
    if out:
        say(f"Wrote {len(table):,} exact rows to {out}" + (f", and drew {plot}" if plot else ""))
    elif plot:
        note(f"Drew {plot}")
    if save:
        say(f"Saved the agent in {save}")


def _certificate_keys(certificate: "Certificate | None") -> dict[str, Any]:
    names = "profit", "ceiling", "gain", "share_gained", "nash_conv"
    return {"certificate": {n: getattr(certificate, n) for n in names}} if certificate else {}


def _print_certificate(certificate: "Certificate") -> None:
    by_seat = certificate.profit, certificate.ceiling, certificate.gain, certificate.share_gained
    print_table(
        ["Seat", "Profit", "Best deviation", "Gain", "Gain as a share"],
        (
            [seat, f"{profit:,.2f}", f"{ceiling:,.2f}", f"{gain:z,.2f}", known(share, "z.2%")]
            for seat, (profit, ceiling, gain, share) in enumerate(zip(*by_seat, strict=True))
        ),
    )
    say(
        f"NashConv: {certificate.nash_conv:z,.2f}. The figures are exact, and no deviation earns "
        "more, even one that sees both stocks."
    )


def _print_policy(table: "PolicyTable") -> None:
    """On a screen, only its start. `print_table` would be too slow for a long one."""
    from training.evaluation import COLUMNS

    most = _ROWS_ON_A_SCREEN if sys.stdout.isatty() else None
    rows = islice(table.cells(), most)
    print_text("".join(f"{name:>12}" for name in COLUMNS) + "\n")
    while lines := [_policy_line(row) for row in islice(rows, 10_000)]:
        print_text("".join(lines))
    if most and len(table) > most:
        say(f"These are {most} of {len(table):,} rows. For all, use --out FILE.csv or a pipe.")


def _policy_line(row: tuple[Any, ...]) -> str:
    return "".join(f" {known(cell, '.7g'):>11}" for cell in row) + "\n"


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


def _beside(cell: "PaperCell") -> str:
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
