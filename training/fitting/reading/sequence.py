"""What the order of a log's periods shows: where seasons begin, and where the count goes wrong."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from training.fitting.reading.groups import group_by, least
from training.fitting.remarks import name_rows

_LONG_GAP = 10  # periods
_SPARSE = 0.2  # the share of a season's periods that have a row


def unlabelled_seasons(start: np.ndarray, repeat: np.ndarray) -> np.ndarray:
    """The seasons of a log whose periods recur.

    If the rows are in order, forward or backward, a season begins where the first period comes
    again, so that a row that was entered twice makes none. Otherwise each recurrence is one.
    """
    if not (way := direction(start)):
        return group_by([repeat])
    ordered = start[::way]
    begins = (ordered[1:] < np.floor(start.min()) + 1) & (ordered[:-1] >= ordered[1:] + 1)
    return np.append(0, np.cumsum(begins))[::way] * way + (way < 0) * begins.sum()


def direction(periods: np.ndarray) -> int:
    """1 if the periods mostly rise from row to row, -1 if they mostly fall, and otherwise 0."""
    steps = np.sign(np.diff(periods))
    return next((sign for sign in (1, -1) if (steps == sign).sum() > 0.7 * len(steps)), 0)


def run_on(period: np.ndarray, season: np.ndarray) -> bool:
    """Whether there are several seasons, and each begins after another has ended."""
    first, last = np.sort(least(period, season)), np.sort(-least(-period, season))
    return len(first) > 1 and bool((first[1:] > last[:-1]).all())


def miscounts(
    written: np.ndarray, dated: bool, start: np.ndarray, season: np.ndarray, rows: np.ndarray
) -> Iterator[str]:
    """A warning if the periods as `written`, which give each row's `start`, seem to skip some."""
    periods, first = np.unique(np.floor(start), return_index=True)
    if len(periods) < 5:
        return
    if len(periods) < _SPARSE * start.max():
        yield (
            f"only {len(periods):,} of a season's {int(start.max()) + 1:,} periods have a row. "
            "Periods must be dates, or count up by 1, and one that sold nothing needs a row too"
        )
        return
    gaps, after = np.diff(periods) - 1, first[1:]
    wide = gaps >= max(_LONG_GAP, periods[-1] / 4)
    if dated:
        for at in after[gaps == 1] if np.ptp(written[first] % 7) == 0 else []:
            year, week, _ = date.fromordinal(int(written[at]) - 7).isocalendar()
            if week == 53:
                yield (
                    f"a week is missing before row {rows[at]}: by ISO's calendar, {year} has a "
                    "week 53. If yours has none, number the weeks, or give each as a date"
                )
    else:  # 202252 is followed by 202301, and a season's week 52 by its week 1
        wide |= (gaps >= _LONG_GAP) & (written[after] > 100) & (written[after] % 100 < 2)
        highest, lowest = -least(-start, season)[season], least(start, season)[season]
        wraps = (start == highest)[:-1] & (start == lowest)[1:] & (np.diff(season) == 0)
        wraps &= start[:-1] - start[1:] >= _LONG_GAP
        if wraps.any() and direction(start) > 0:
            yield (
                f"the periods start again within a season, in {name_rows(rows[1:][wraps])}, so its "
                "end is taken for its beginning. Across a new year, count on or give dates"
            )
            return
    if wide.any():
        yield (
            f"{gaps[wide].sum():,.0f} periods are skipped before {name_rows(rows[after[wide]])}, "
            "and count in the season. Periods must be dates with the right year, or count up by 1"
        )
