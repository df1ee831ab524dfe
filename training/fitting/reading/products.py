"""A log must be of one product. Several show in a column's name, or in periods that recur."""

import numpy as np

from duopoly_env.errors import InputError
from training.fitting.reading.code_pages import quoted
from training.fitting.reading.columns import may_name_product, names_product, names_time
from training.fitting.reading.labels import LabelColumn
from training.fitting.reading.periods import coverage, labelled_seasons
from training.fitting.reading.values import LogValues
from training.fitting.remarks import Remarks

_CHOOSE = "Choose one with --where NAME=LABEL"
_POOL = "If they share one demand, say so with --column product="


def refuse_products(values: LogValues) -> None:
    """Refuse a log whose column of products has several. A label for each row is a row's number."""
    for column in values.unused:
        several = 1 < len(column.labels) <= len(values.rows) / 2 and not column.given_up
        if several and names_product(column.name):
            raise InputError(
                f"the column {quoted(column.name)} has {len(column.labels):,} products "
                f"({column.listed()}), and a fit is of one. {_CHOOSE}. {_POOL}"
            )


def doubt_products(values: LogValues, duration: np.ndarray, remarks: Remarks) -> None:
    """Warn of whatever else suggests several products."""
    columns = [c for c in values.unused if len(c.labels) > 1 and not names_time(c.name)]
    suspects = [column for column in columns if may_name_product(column.name)]
    period, recurs = _periods(values), False
    if period is not None and not suspects:
        season = labelled_seasons(values)
        repeat = coverage(period, duration, season)[1]
        if recurs := (repeat > 0).mean() > 0.1:
            suspects = [c for c in columns if _tells_apart(c, repeat, period, duration, season)]
    if suspects:
        remarks.warnings.append(
            f"the column {quoted(suspects[0].name)} ({suspects[0].listed()}) may tell several "
            f"products apart, and all are fitted as one. {_CHOOSE}. {_POOL}"
        )
    elif recurs and _are_not_seasons(values, repeat):
        remarks.warnings.append(
            "periods come more than once, as in a log of several products or of single receipts. "
            f"A row must hold all that one product sold in its period. {_CHOOSE}, or add them up"
        )


def _periods(values: LogValues) -> np.ndarray | None:
    """The periods, or else the finest unused column that is named like them."""
    if "period" in values.columns:
        return values.columns["period"]
    times = [column for column in values.unused if names_time(column.name) and not column.given_up]
    return max(times, key=lambda column: len(column.labels)).numbers() if times else None


def _tells_apart(
    column: LabelColumn,
    repeat: np.ndarray,
    period: np.ndarray,
    duration: np.ndarray,
    season: np.ndarray,
) -> bool:
    """Whether hardly a period recurs within a label, although there are no more than that takes."""
    if column.given_up or len(column.labels) > 2 * (repeat.max() + 1):
        return False
    left = coverage(period, duration, season, column.numbers())[1]
    return bool((left > 0).sum() < 0.05 * (repeat > 0).sum())


def _are_not_seasons(values: LogValues, repeat: np.ndarray) -> bool:
    """In a log without seasons, periods that recur are taken for new ones. Is that doubtful?

    No date comes twice. And seasons mostly follow each other, where products stand side by side.
    """
    if "season" in values.columns or "period" not in values.columns:
        return False
    side_by_side = np.diff(values.columns["period"]) == 0
    return values.dated or bool(side_by_side[repeat[1:] > 0].mean() > 0.5)
