"""The commands that read a log of sales: fit and advise."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from training.cli import options
from training.cli.terminal import known, print_json, print_table, say, working

if TYPE_CHECKING:
    from training.advice import Advice
    from training.fitting import Fit

_LOG = (
    "A CSV or xlsx file with a row for each period: price and sales, and where known rival_price, "
    "period, season, stock and duration."
)
_KIND = "power, logit, linear or exponential. The default is the best on held-out rows."
_MARKET = "The market that gives all but the demand. By default, the log gives it."
_COLUMN = "The log's name for a column, such as price=ADR. Give it once for each."
_WHERE = "Read only the rows with this label in this column, such as product=tea."
_DATES = (
    "day-first, month-first or year-first: the order of dates, if the log leaves it open. "
    "numbers: periods such as 20240131 are not dates."
)
_DECIMAL = "point or comma: the decimal mark, if the log leaves it open."

Log = Annotated[Path, Argument(help=_LOG)]
Market = Annotated[str | None, Option(help=_MARKET)]
Columns = Annotated[list[str] | None, Option(metavar="COLUMN=NAME", help=_COLUMN)]
Where = Annotated[list[str] | None, Option(metavar="NAME=LABEL", help=_WHERE)]
Decimal = Annotated[str | None, Option(help=_DECIMAL)]
Dates = Annotated[str | None, Option(help=_DATES)]
Sheet = Annotated[str | None, Option(help="The sheet to read, in a workbook.")]


def advise(
    log: Log,
    out: Annotated[
        Path | None, Option(help="A folder for the whole table, the agent and a picture.")
    ] = None,
    cost: Annotated[float | None, Option(help="The cost of a sale.")] = None,
    period: Annotated[
        str | None, Option(help="The period, as the log writes it. The default is the next one.")
    ] = None,
    stock: Annotated[int | None, Option(help="The stock that is left then.")] = None,
    price: Annotated[float | None, Option(help="Your last price.")] = None,
    rival_price: Annotated[float | None, Option(help="The rival's last price, or 0.")] = None,
    market: Market = None,
    seat: options.Seat = 0,
    column: Columns = None,
    where: Where = None,
    cycle: Annotated[int, Option(help="Demand repeats after so many periods: 7 for weekdays.")] = 1,
    decimal: Decimal = None,
    dates: Dates = None,
    sheet: Sheet = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Advise the next price, from a log of your sales.

    Example: duopoly advise sales.csv --cost 25 --out advice
    """
    with working():
        from training import advice

        result = advice.advise(
            log, out, market=market, seat=seat, cost=cost, period=period, stock=stock, price=price,
            rival_price=rival_price, **_choices(column, where), cycle=cycle, decimal=decimal,
            dates=dates, sheet=sheet, overwrite=overwrite, progress=True,
        )  # fmt: skip
    if json:
        print_json(result.figures())
    else:
        _print_advice(result)


def fit(
    log: Log,
    out: Annotated[
        Path | None, Option(help="The market file to write. A picture goes beside it.")
    ] = None,
    kind: Annotated[str | None, Option(help=_KIND)] = None,
    market: Market = None,
    column: Columns = None,
    where: Where = None,
    cycle: Annotated[int, Option(help="Fit so many multipliers that repeat: 7 for weekdays.")] = 1,
    seasonality: Annotated[int, Option(help="Fit multipliers for so many parts of a season.")] = 1,
    decimal: Decimal = None,
    dates: Dates = None,
    sheet: Sheet = None,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Fit a market's demand to a log of sales.

    Example: duopoly fit sales.csv --column price=ADR --cycle 7 --out hotel.toml
    """
    with working():
        from training import fitting

        result = fitting.fit(
            log, out, kind=kind, market=market, **_choices(column, where), cycle=cycle,
            seasonality=seasonality, decimal=decimal, dates=dates, sheet=sheet, plot=plot,
            overwrite=overwrite, progress=True,
        )  # fmt: skip
    if json:
        print_json(result)
    else:
        _print_fit(result)


def _choices(column: list[str] | None, where: list[str] | None) -> dict[str, Any]:
    return {
        "columns": _pairs(column, "--column", "COLUMN=NAME, such as price=ADR"),
        "where": _pairs(where, "--where", "NAME=LABEL, such as product=tea"),
    }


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


def _print_advice(advice: "Advice") -> None:
    def money(amount: float) -> str:
        return f"{round(amount, digits) + 0:,.{digits}f}"

    digits = 0 if abs(advice.fixed_profit) >= 500 else 2
    state = [
        f"{advice.stock:,} in stock" if advice.stock else "",
        f"your last price {advice.last_price:.10g}" if advice.last_price else "",
        f"the rival's {advice.rival_price:.10g}" if advice.rival_price else "no rival's price",
    ]
    say(f"Ask {advice.price:.10g} in period {advice.period} ({', '.join(filter(None, state))}).")
    low, high = advice.nearly_as_good
    others = ", ".join(f"{price:.10g}" for price in advice.also_good)
    near = [f"{low:.10g} to {high:.10g}" * (low < high), others]
    say(f"Nearly as good: {', '.join(filter(None, near)) or 'no other price'}.")
    gain, (least, most), fixed = advice.gain, advice.gain_interval, advice.fixed_profit
    if advice.periods == 1:
        say(f"It should earn {money(fixed + gain)}, and may miss the best by {money(-least)}.")
    else:
        say(
            f"In {advice.periods:,} periods the best fixed price should earn {money(fixed)}, and "
            f"the advice {money(abs(gain))} {'more' if gain >= 0 else 'less'}\n"
            f"(90% interval of the gain: {money(least)} to {money(most)})."
        )
    if advice.test_price is not None:
        cost = money(advice.test_cost or 0)
        say(f"Trying {advice.test_price:.10g} would teach the most, and cost about {cost} now.")
    say("")
    for note in advice.notes:
        say(note)
    if advice.out:
        say(f"Wrote the whole table and a picture to {advice.out}")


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
