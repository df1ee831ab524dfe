"""The linear features of which the actor's scores are a sum.

Scores are a matrix: its rows are (period, stock, rival's stock), and its columns are (rival's
level, action). A feature adds `rows @ weights @ columns.T` to it. Smooth features learn fast, as
many situations share each weight. Fine ones then learn the jumps in a rival's replies.

The products are sparse, so no threaded library can make a result depend on the number of cores.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

_PERIOD_KNOTS, _STOCK_KNOTS, _PRICE_KNOTS = 8, 4, 8


class Feature(NamedTuple):
    """A basis for the rows and one for the columns. None gives each its own weight."""

    rows: sparse.csr_array | None
    columns: sparse.csr_array | None

    def pool(self, gradient: np.ndarray) -> np.ndarray:
        """The gradient of the weights, from that of the scores."""
        pooled = gradient if self.rows is None else self.rows.T @ gradient
        return pooled if self.columns is None else np.ascontiguousarray(pooled @ self.columns)

    def spread(self, change: np.ndarray) -> np.ndarray:
        """The change in the scores, from that in the weights."""
        change = change if self.columns is None else change @ self.columns.T
        return change if self.rows is None else self.rows @ change


def make_features(shape: tuple[int, ...]) -> list[Feature]:
    """The features for the axes [period, stock, rival's stock, rival's level, action]."""
    periods, stocks, rival_stocks, levels, actions = shape
    time = _hats(periods, _PERIOD_KNOTS)
    stock, rival_stock = _hats(stocks, _STOCK_KNOTS), _hats(rival_stocks, _STOCK_KNOTS)
    price = _product(_shared(levels), np.eye(actions))
    curve = _product(_hats(levels, _PRICE_KNOTS // 2), _hats(actions, _PRICE_KNOTS))
    return [
        Feature(
            _product(time, stock, rival_stock),
            sparse.hstack([price, _price_gaps(actions), curve], format="csr"),
        ),
        Feature(_product(time, np.eye(stocks), rival_stock), None),
        Feature(_product(np.eye(periods), _shared(stocks), np.eye(rival_stocks)), None),
        Feature(None, price),
        Feature(None, None),
    ]


def _hats(length: int, knots: int) -> np.ndarray:
    """By [place, knot]: the weights of linear interpolation between evenly spaced knots."""
    knots = min(knots, length)
    places = np.linspace(0, knots - 1, length)
    return np.maximum(1 - np.abs(places[:, None] - np.arange(knots)), 0)


def _shared(length: int) -> np.ndarray:
    return np.ones((length, 1))


def _product(*bases: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(reduce(sparse.kron, map(sparse.coo_array, bases)), dtype=np.float32)


def _price_gaps(actions: int) -> sparse.csr_array:
    """A weight for each number of steps above or below the rival's price, when it has one."""
    level, action = np.indices((actions + 1, actions)).reshape(2, -1)
    entries = (level > 0).astype(np.float32), (np.arange(len(level)), action - level + actions)
    return sparse.csr_array(entries)
