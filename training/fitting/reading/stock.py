"""Whether a log's stock is that of a season, which only its sales lower."""

import numpy as np

from training.fitting.remarks import Remarks, name_rows
from training.fitting.sales_log import SalesLog

_ROUNDING = 1e-6


def doubtful_seasons(rows: np.ndarray, log: SalesLog, remarks: Remarks) -> np.ndarray:
    """The seasons whose stock is more than the sales can have left. A warning names the cause."""
    known = np.flatnonzero(np.isfinite(log.stock))
    order = known[np.lexsort((log.start[known], log.season_index[known]))]
    follows = (np.diff(log.season_index[order]) == 0) & (np.diff(log.start[order]) > 0)
    earlier, later = order[:-1][follows], order[1:][follows]
    change = log.stock[later] - log.stock[earlier]
    gained = change + log.sales[earlier] > _ROUNDING
    if not gained.any():
        return np.empty(0, int)

    def mostly(expected: np.ndarray) -> float:
        """The share of the changes that are as expected."""
        changed = change != 0
        return (abs(change - expected) < _ROUNDING)[changed].sum() / max(changed.sum(), 3)

    if mostly(log.sales[later]) > 0.8:
        remarks.warnings.append(
            "the stock contradicts the order of the periods: it grows by just the sales, so time "
            "seems to run backward. Periods, or rows without them, must count up: write the days "
            "that are left as -14, -13, and so on"
        )
    elif mostly(-log.sales[later]) > max(0.8, mostly(-log.sales[earlier])):
        remarks.warnings.append(
            "the stock seems to be what was left after each row's sales, but it must be that "
            "before them. Add the sales to it"
        )
    else:
        remarks.warnings.append(
            f"the stock was refilled in {name_rows(np.sort(rows[later[gained]]))}. It still shows "
            "which rows sold out, but it is not a season's stock: a market has no refills"
        )
        return np.unique(log.season_index[later[gained]])
    return np.unique(log.season_index)
