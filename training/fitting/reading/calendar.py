"""How long a period is in a log with dates, and where in the week or the year a season starts."""

from datetime import date

import numpy as np

from duopoly_env.errors import InputError
from training.fitting.reading.groups import least
from training.fitting.remarks import Remarks

_EPOCH = date(1970, 1, 1).toordinal()


def count_periods(
    days: np.ndarray, season: np.ndarray, cycle: int, remarks: Remarks
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's period since its season's first date, and that date's entry of the cycle.

    A cycle of weeks follows the weekday, and one of a year the month. Its first entry is that on
    which most seasons start. Any other cycle starts anew with each season.
    """
    monthly = _is_monthly(days, season)
    counts, unit = (_months(days), "month") if monthly else (days, "day")
    gaps = _gaps(counts, season)
    length = int(gaps.min())
    if (uneven := gaps[gaps % length > 0]).size:
        raise InputError(
            f"its dates are {length} {unit}s apart, but also {uneven[0]}, so a period has no clear "
            "length: number the periods instead"
        )
    first = least(counts, season)
    phases = np.zeros(len(first), np.int16)
    note = "A season, and its cycle, starts on its first date."
    if cycle > 1 and (cycle * length == 12 if monthly else length == 1 and cycle % 7 == 0):
        turn = 12 if monthly else 7
        place = (first % turn).astype(int)
        usual = np.lexsort((first, -np.bincount(place)[place]))[0]
        phases[:] = (place - place[usual]) % turn // length
        start = date.fromordinal(int(least(days, season)[usual]))
        name = start.strftime("%B" if monthly else "%A")
        note = f"The cycle follows the calendar: cycle[0], and the market's period 0, is {name}."
    remarks.notes.append(f"A period is {length} {unit}(s). {note}")
    return (counts - first[season]) / length, phases[season]


def _is_monthly(days: np.ndarray, season: np.ndarray) -> bool:
    """Months have one date each. Unless that is always the same, it could be every fourth week."""
    distinct = np.unique(days)
    months, gaps = _months(distinct), _gaps(days, season)
    if len(distinct) < 2 or len(np.unique(months)) < len(distinct) or gaps.min() < 25:
        return False
    day_of_month = (distinct - _EPOCH).astype("M8[D]") - months.astype("M8[M]")
    fixed = (day_of_month == day_of_month[0]).all() or (_months(distinct + 1) > months).all()
    return bool(fixed or (gaps % gaps.min()).any())


def _months(days: np.ndarray) -> np.ndarray:
    return (days - _EPOCH).astype("M8[D]").astype("M8[M]").astype(float)


def _gaps(counts: np.ndarray, season: np.ndarray) -> np.ndarray:
    """Between a season's dates. If no season has two, then between all dates."""
    order = np.lexsort((counts, season))
    gaps = np.diff(counts[order])[np.diff(season[order]) == 0]
    for found in gaps[gaps > 0], np.diff(np.unique(counts)):
        if found.size:
            return found.astype(int)
    return np.ones(1, int)
