"""When each row of a log happened: in which season, and how far into it."""

from typing import NamedTuple

import numpy as np

from training.fitting.reading.calendar import count_periods
from training.fitting.reading.code_pages import quoted
from training.fitting.reading.columns import SEASON_LABELS, names_time
from training.fitting.reading.groups import group_by, least, sum_before
from training.fitting.reading.options import LogOptions
from training.fitting.reading.sequence import miscounts, run_on, unlabelled_seasons
from training.fitting.reading.values import LogValues
from training.fitting.remarks import Remarks, name_rows

_ROUNDING = 0.02  # of a period, by which rounded durations may miss a whole one


class RowTiming(NamedTuple):
    """The last three arrays of a `SalesLog`."""

    season: np.ndarray
    start: np.ndarray
    phase: np.ndarray


def find_timing(
    values: LogValues,
    duration: np.ndarray,
    options: LogOptions,
    one_product: bool,
    remarks: Remarks,
) -> RowTiming:
    """Rows of one period follow each other in the log's order.

    A date comes again only in another product's rows, and `one_product` says to fit those too.
    """
    season, phase = labelled_seasons(values), np.zeros(len(duration), np.int16)
    if (period := values.columns.get("period")) is None:
        _note_no_periods(values, options, remarks)
        return RowTiming(season, sum_before(duration, season), phase)

    if values.dated:
        period, phase = count_periods(period, season, options.cycle, remarks)
    before, repeat = coverage(period, duration, season)
    start = period + np.maximum(before - repeat, 0)
    if not values.dated:
        start -= _first_period(period, season, options, remarks)

    if repeat.any() and "season" not in values.columns and (one_product or not values.dated):
        season = unlabelled_seasons(start, repeat)
        repeat = coverage(period, duration, season)[1]
        if season.any():
            remarks.notes.append("The log has no seasons, so periods that recur are in a new one.")
    if (again := np.flatnonzero(repeat)).size:
        first = values.rows[np.argmax((period == period[again[0]]) & (season == season[again[0]]))]
        remarks.warnings.append(
            f"a period of a season is covered again in {name_rows(values.rows[again])}, after row "
            f"{first}. All are fitted: remove any copies, label the seasons, give a duration to "
            "rows that share a period, and choose one of several products with --where NAME=LABEL"
        )
    remarks.warnings += miscounts(
        values.columns["period"], values.dated, start, season, values.rows
    )
    return RowTiming(season, np.round(start, 9), phase)


def labelled_seasons(values: LogValues) -> np.ndarray:
    """Each row's season by the log's own labels, as a number from 0."""
    labels = [values.columns[name] for name in SEASON_LABELS if name in values.columns]
    return group_by(labels) if labels else np.zeros(len(values.rows), int)


def coverage(
    period: np.ndarray, duration: np.ndarray, *keys: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How much of a row's period the earlier rows with its keys cover, and how often all of it."""
    exact = bool((period % 1).any())  # the periods give each row's start themselves
    before = sum_before(np.ones_like(duration) if exact else duration, group_by([*keys, period]))
    return before, np.floor(before + np.minimum(_ROUNDING, duration / 2))


def _note_no_periods(values: LogValues, options: LogOptions, remarks: Remarks) -> None:
    remarks.notes.append("The log has no periods, so its rows are taken to follow each other.")
    times = [column.name for column in values.unused if names_time(column.name)]
    if times and options.cycle * options.seasonality > 1:
        remarks.warnings.append(
            f"the multipliers follow the order of the rows, and not the column {quoted(times[0])}. "
            "If that holds the periods, say so with --column period=NAME"
        )


def _first_period(
    period: np.ndarray, season: np.ndarray, options: LogOptions, remarks: Remarks
) -> np.ndarray | float:
    """The number of the period with which each row's season starts."""
    if run_on(period, season):
        remarks.notes.append(
            "Periods run on across seasons: each season, and its cycle, starts anew."
        )
        firsts = np.floor(least(period, season))
        if np.ptp(firsts % options.cycle):
            remarks.warnings.append(
                "the cycle starts anew with each season, but they do not start a multiple of "
                f"{options.cycle} periods apart. For a cycle that follows the weekday, give dates"
            )
        return firsts[season]
    first = np.floor(period.min())
    if first > 1 and options.horizon and period.max() < options.horizon + 1:
        first = 1
    remarks.notes.append(f"The log's period {first:.0f} is the market's period 0.")
    return first
