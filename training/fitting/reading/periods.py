"""When each row of a log happened: in which season, and how far into it."""

from typing import NamedTuple

import numpy as np

from duopoly_env.errors import InputError
from training.fitting.reading.columns import SEASON_LABELS
from training.fitting.reading.values import LogValues
from training.fitting.remarks import Remarks, name_rows

_ROUNDING = 0.02  # of a period, by which rounded durations may miss a whole one


class RowTiming(NamedTuple):
    """For each row, its season's number, and its start in periods since that season began."""

    season: np.ndarray
    start: np.ndarray


def find_timing(
    values: LogValues, duration: np.ndarray, horizon: int | None, remarks: Remarks
) -> RowTiming:
    """Rows of one period follow each other in the log's order. `horizon` is the given market's."""
    labels = [values.columns[name] for name in SEASON_LABELS if name in values.columns]
    season = _groups(labels) if labels else np.zeros(len(duration), int)
    if (period := values.columns.get("period")) is None:
        remarks.notes.append("The log has no periods, so its rows are taken to follow each other.")
        return RowTiming(season, _sum_before(duration, season))

    if values.dated:
        days = _days_in_a_period(period)
        period = (period - period.min()) / days
    exact = bool((period % 1).any())  # the periods give each row's start themselves
    before = _sum_before(np.ones_like(duration) if exact else duration, _groups([season, period]))
    repeat = np.floor(before + np.minimum(_ROUNDING, duration / 2))
    start = period + np.maximum(before - repeat, 0)

    if values.dated:
        remarks.notes.append(
            f"A period is {days} day(s). A season, and its cycle, starts on its first date."
        )
        start -= _least(period, season)[season]
    elif _run_on(period, season):
        remarks.notes.append(
            "Periods run on across seasons: each season, and its cycle, starts anew."
        )
        start -= np.floor(_least(period, season))[season]
    else:
        first = np.floor(period.min())
        if first > 1 and horizon and period.max() < horizon + 1:
            first = 1
        remarks.notes.append(f"The log's period {first:.0f} is the market's period 0.")
        start -= first

    if repeat.any() and "season" in values.columns:
        remarks.warnings.append(
            f"a period of a season is covered again in {name_rows(values.rows[repeat > 0])}. All "
            "are fitted: remove any copies, and give a duration to rows that share a period"
        )
    elif repeat.any():
        remarks.notes.append("The log has no seasons, so a period that recurs is in a new one.")
        season = _groups([season, repeat])
    return RowTiming(season, np.round(start, 9))


def _days_in_a_period(dates: np.ndarray) -> int:
    gaps = np.diff(np.unique(dates)).astype(int)
    days = int(gaps.min()) if len(gaps) else 1
    if (uneven := gaps[gaps % days > 0]).size:
        raise InputError(
            f"its dates are {days} days apart, but also {uneven[0]}, so a period has no clear "
            "length: number the periods instead"
        )
    return days


def _groups(keys: list[np.ndarray]) -> np.ndarray:
    """A number from 0 for each row, the same where all the keys are."""
    group = np.zeros(len(keys[0]), int)
    for key in keys:
        distinct, index = np.unique(key, return_inverse=True)
        group = np.unique(group * len(distinct) + index, return_inverse=True)[1]
    return group


def _sum_before(amounts: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each row, the sum over the earlier rows of its group."""
    order, before = np.argsort(group, kind="stable"), np.empty_like(amounts)
    before[order] = np.cumsum(amounts[order]) - amounts[order]
    return np.round(before - _least(before, group)[group], 6)


def _least(amounts: np.ndarray, group: np.ndarray) -> np.ndarray:
    least = np.full(group.max() + 1, np.inf)
    np.minimum.at(least, group, amounts)
    return least


def _run_on(period: np.ndarray, season: np.ndarray) -> bool:
    """Whether there are several seasons, and each begins after another has ended."""
    first, last = np.sort(_least(period, season)), np.sort(-_least(-period, season))
    return len(first) > 1 and bool((first[1:] > last[:-1]).all())
