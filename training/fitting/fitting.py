"""From a log to a market, step by step."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from duopoly_env.errors import InputError, unknown, warn, whole_number
from duopoly_env.markets import KINDS, MarketLike, load_market, tidy_choice
from training.files import PathLike, claim, write
from training.fitting.comparison import FOLDS, HeldOutScore, compare
from training.fitting.diagnostics import diagnose, mismatches
from training.fitting.estimation import (
    DemandEstimate,
    estimate,
    extend,
    needed_noise,
    often_sold_out,
    precision,
    sample,
    with_noise,
)
from training.fitting.fit_plot import plot_fit
from training.fitting.kinds import PARAMETERS
from training.fitting.market_file import complete_market, market_text, outline_market
from training.fitting.model import Model
from training.fitting.rates import Setting
from training.fitting.reading import LogOptions, read_log
from training.fitting.remarks import Remarks
from training.fitting.results import Fit
from training.fitting.sales_log import SalesLog
from training.fitting.untried_prices import untried_advice
from training.plotting import claim_picture
from training.progress import progress_bar

MOST_MULTIPLIERS = 366


def fit(
    log: Any,
    out: PathLike | None = None,
    *,
    kind: str | None = None,
    market: MarketLike | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    cycle: int = 1,
    seasonality: int = 1,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    plot: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Fit:
    """Fit a market's demand to a log of sales, by maximum likelihood.

    A row is one period, with `price` and `sales`, and where known `rival_price`, `period`,
    `season`, `stock` and `duration`. A row that sold out has the likelihood `P(demand ≥ stock)`.
    Demand is taken to be Poisson, or negative binomial if rows sold out and sales are noisier.
    Each of the result's warnings is also issued as an `InputWarning`.

    Args:
        log: The path of a text file or a workbook, a data frame, a dictionary of columns, or a
            list of dictionaries.
        out: The market file to write.
        kind: "power", "logit", "linear" or "exponential". By default it is the one that best
            predicts held-out seasons, or periods.
        market: The market that gives every setting but the demand. By default the horizon, the
            stock and the prices come from the log.
        columns: The log's own names for columns, as in `{"price": "ADR"}`. An empty name leaves
            a column out. `{"product": ""}` says that all rows share one demand.
        where: Fit only the rows with these labels in these columns, as in `{"product": "tea"}`.
        cycle: Fit so many multipliers that repeat, one for each period. With daily dates, seven
            of them follow the weekday.
        seasonality: Fit multipliers for so many equal parts of the season.
        decimal: "point" or "comma": the decimal mark, where the log does not settle it.
        dates: "day-first", "month-first" or "year-first": the order of dates, where the log does
            not settle it. "numbers" says that periods such as 20240131 are not dates.
        sheet: The sheet to read, where a workbook has several logs.
        plot: A picture of fitted against observed sales. By default it is `out` with the ending
            `.png`.
        overwrite: Replace those files if they exist.
        progress: Whether to show a progress bar.

    Raises:
        InputError: If the log cannot be read, is ambiguous, or has too little to fit.
    """
    if kind is not None and (kind := str(tidy_choice(kind))) not in PARAMETERS:
        raise unknown("kind to fit", kind, PARAMETERS)
    counts = {"cycle": cycle, "seasonality": seasonality}
    lengths = {k: int(n) for k, n in counts.items() if whole_number(k, n, 1, MOST_MULTIPLIERS) > 1}
    base, remarks = None if market is None else load_market(market), Remarks()
    file, picture = _claim(log, out, plot, overwrite)

    with progress_bar("Fitting", 3, progress) as report:
        given_horizon = base.horizon if base else None
        options = LogOptions(columns, where, sheet, decimal, dates, given_horizon, **lengths)
        checked = read_log(log, options, remarks)
        rows, periods = checked.rows, checked.periods
        report(1)
        outline = outline_market(checked, base)
        horizon, offsets = max(outline.market.horizon, periods), outline.market.offsets
        setting = Setting(horizon, offsets, outline.market.prices[-1])
        found, comparison, held_out = _choose(kind, rows, setting, lengths)
        report(2)
        found = extend(found, rows)
        known, model = precision(found, rows), found.model
        remarks.warnings += diagnose(found, known, rows, chosen=not kind)

    values = model.values(found.vector)
    parameters = model.by_key(_rounded(values))
    fitted, sources = complete_market(outline, KINDS[model.kind](**parameters))
    result = Fit(
        kind=model.kind,
        parameters=parameters,
        stderr=model.by_key(_rounded(known.stderr * np.where(model.logarithmic, values, 1))),
        dispersion=known.dispersion,
        observations=len(rows.sales),
        censored=int(rows.sold_out.sum()),
        comparison=comparison,
        held_out=held_out,
        warnings=[
            *remarks.warnings,
            *mismatches(fitted, rows, periods),
            *untried_advice(fitted, rows),
        ],
        notes=[*remarks.notes, *sources],
        market=fitted,
        out=file,
        plot=picture,
        distribution="negative binomial" if model.noise_power else "poisson",
    )
    if picture:
        plot_fit(rows, known.expected, model.kind, picture)
    if file:
        origin = f"The demand was fitted to {result.observations:,} rows of a sales log."
        doubts = (f"Warning: {warning}." for warning in result.warnings)
        write(file, market_text(fitted, [origin, *result.notes, *doubts]))
    for warning in result.warnings:
        warn(warning)
    return result


def _claim(
    log: Any, out: PathLike | None, plot: PathLike | None, overwrite: bool
) -> tuple[Path | None, Path | None]:
    named = [path for path in (log, out, plot) if isinstance(path, str | os.PathLike)]
    if len({Path(path).expanduser().resolve() for path in named}) < len(named):
        raise InputError("the log, the market file and the picture need different names")
    if out is None:
        return None, claim_picture(plot, overwrite) if plot else None
    file = claim(out, overwrite)
    if not plot and file.suffix.lower() == ".png":
        raise InputError(f"{file} is a picture's name: end the market file's in .toml")
    return file, claim_picture(plot or file.with_suffix(".png"), overwrite)


def _choose(
    kind: str | None, log: SalesLog, setting: Setting, lengths: dict[str, int]
) -> tuple[DemandEstimate, list[HeldOutScore], str | None]:
    """The estimate of the given kind or the best one, on a sample of a long log."""
    for key, length in lengths.items():
        if length > setting.horizon:
            raise InputError(f"{key} is {length}, but a season has only {setting.horizon} periods")
    least = FOLDS + sum(lengths.values())
    if len(log.sales) < least:
        raise InputError(f"the log has {len(log.sales)} row(s) to fit, and needs at least {least}")
    rows, kinds = sample(log), [kind] if kind else PARAMETERS
    estimates = {kind: estimate(Model(kind, log, setting, lengths), rows) for kind in kinds}
    closest = min(estimates.values(), key=lambda each: each.model.deviance(each.vector, rows))
    if often_sold_out(log) and (power := needed_noise(closest, rows)):
        estimates = {kind: with_noise(each, power, rows) for kind, each in estimates.items()}
    if kind:
        return estimates[kind], [], None
    comparison, held_out = compare(list(estimates.values()), rows)
    return estimates[comparison[0].kind], comparison, held_out


def _rounded(values: np.ndarray) -> list[float | None]:
    return [float(f"{value:.8g}") if np.isfinite(value) else None for value in values]
