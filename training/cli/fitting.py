"""The command that turns a log of sales into a market: fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from training.cli import options
from training.cli.terminal import known, print_json, print_table, say, working

if TYPE_CHECKING:
    from training.fitting import Fit

_LOG = (
    "A CSV or xlsx file with a row for each period: price and sales, and where known rival_price, "
    "period, season, stock and duration."
)
_KIND = "power, logit, linear or exponential. The default is the best on held-out rows."
_MARKET = "The market that gives all but the demand. By default, the log gives it."
_COLUMN = "The log's name for a column, such as price=ADR. Give it once for each."
_WHERE = "Fit only the rows with this label in this column, such as product=tea."
_DATES = (
    "day-first, month-first or year-first: the order of dates, if the log leaves it open. "
    "numbers: periods such as 20240131 are not dates."
)


def fit(
    log: Annotated[Path, Argument(help=_LOG)],
    out: Annotated[
        Path | None, Option(help="The market file to write. A picture goes beside it.")
    ] = None,
    kind: Annotated[str | None, Option(help=_KIND)] = None,
    market: Annotated[str | None, Option(help=_MARKET)] = None,
    column: Annotated[list[str] | None, Option(metavar="COLUMN=NAME", help=_COLUMN)] = None,
    where: Annotated[list[str] | None, Option(metavar="NAME=LABEL", help=_WHERE)] = None,
    cycle: Annotated[int, Option(help="Fit so many multipliers that repeat: 7 for weekdays.")] = 1,
    seasonality: Annotated[int, Option(help="Fit multipliers for so many parts of a season.")] = 1,
    decimal: Annotated[
        str | None, Option(help="point or comma: the decimal mark, if the log leaves it open.")
    ] = None,
    dates: Annotated[str | None, Option(help=_DATES)] = None,
    sheet: Annotated[str | None, Option(help="The sheet to read, in a workbook.")] = None,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Fit a market's demand to a log of sales.

    Example: duopoly fit sales.csv --column price=ADR --cycle 7 --out hotel.toml
    """
    with working():
        from training import fitting

        columns = _pairs(column, "--column", "COLUMN=NAME, such as price=ADR")
        labels = _pairs(where, "--where", "NAME=LABEL, such as product=tea")
        result = fitting.fit(
            log, out, kind=kind, market=market, columns=columns, where=labels, cycle=cycle,
            seasonality=seasonality, decimal=decimal, dates=dates, sheet=sheet, plot=plot,
            overwrite=overwrite, progress=True,
        )  # fmt: skip
    if json:
        print_json(result)
    else:
        _print_fit(result)


def _pairs(texts: list[str] | None, flag: str, form: str) -> dict[str, str]:
    from duopoly_env.errors import InputError

    pairs: dict[str, str] = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} takes {form}, not {text!r}")
        if pairs.setdefault(key.strip().lower(), value) != value:
            raise InputError(f"{flag} names {key} twice")
    return pairs


def _print_fit(result: "Fit") -> None:
    if result.comparison:
        print_table(
            ["Kind", f"Deviance on held-out {result.held_out}", "Above the best"],
            (
                [s.kind, f"{s.deviance:,.4f}", f"{s.excess:,.4f} ± {s.stderr:,.4f}" if at else "-"]
                for at, s in enumerate(result.comparison)
            ),
        )
        say("")
    print_table(
        [f"{result.kind.capitalize()} demand", "Value", "Standard error"],
        ([r["parameter"], f"{r['value']:.6g}", known(r["stderr"], ".3g")] for r in result.rows()),
    )
    say(
        f"\nFitted {result.observations:,} rows, of which {result.censored:,} sold out. "
        f"The dispersion is {result.dispersion:,.2f}; that of Poisson sales is 1."
    )
    if result.distribution != "poisson":
        say(f"That is too much for Poisson, so sales were fitted as {result.distribution}.")
    for note in result.notes:
        say(note)
    if written := [str(path) for path in (result.out, result.plot) if path]:
        say(f"Wrote {' and '.join(written)}")
