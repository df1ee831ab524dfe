"""The rows that a demand is fitted to."""

from typing import NamedTuple

import numpy as np


class SalesLog(NamedTuple):
    """Arrays with an entry for each row."""

    price: np.ndarray
    rival_price: np.ndarray  # 0 for no offer
    sales: np.ndarray
    stock: np.ndarray  # before the sales, and infinite if it is not known
    duration: np.ndarray
    season_index: np.ndarray  # from 0, whatever the log's own labels
    start: np.ndarray  # in periods since the season began
    phase: np.ndarray  # the entry of the cycle on which the row's season began

    @property
    def sold_out(self) -> np.ndarray:
        """Where demand was at least the sales, and may have been more."""
        return self.sales >= self.stock

    def take(self, rows: np.ndarray | slice) -> "SalesLog":
        """Some of the rows."""
        return SalesLog(*(column[rows] for column in self))
