"""The policy: a score for each price in each situation, and the gradient step that moves them.

With the best score at 0, a price of score z is tried with a chance in proportion to its
weight, (1 − z/3)⁻³. That is a softmax with heavier tails, so a price that once looked poor is still
tried now and then. The gradient draws each score towards the price's advantage divided by the
temperature, as an entropy bonus does.
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import kernel
from duopoly_env.markets import Market
from training.learning.pooled.bins import stock_bins
from training.learning.pooled.features import make_features

WEIGHT, ADVANTAGE, VISITS = range(3)
_STOCK_BINS = 24
_SQUARES_KEPT = 0.98  # of RMSProp's mean square, from one step to the next


class PooledSamples(NamedTuple):
    """A round's samples, added up by situation and price."""

    cells: np.ndarray  # [period, bin, rival's bin, rival's level, action, WEIGHT ADVANTAGE VISITS]
    bins: np.ndarray  # [stock]
    rival_bins: np.ndarray  # [rivals' stock]: all 0 if the agent does not see it


class TableActor:
    """One seat's policy. Samples are added to its `pool`, and `improve` uses them up."""

    def __init__(self, market: Market, seat: int, sees_rival_stock: bool) -> None:
        stock = market.opening_stock[seat]
        rival_stock, actions = sum(market.opening_stock) - stock, len(market.prices)
        bins = stock_bins(stock, _STOCK_BINS)
        rival_bins = stock_bins(rival_stock, _STOCK_BINS if sees_rival_stock else 1)
        self._shape = market.horizon, bins[-1] + 1, rival_bins[-1] + 1, actions + 1, actions
        self.pool = PooledSamples(np.zeros((*self._shape, 3), np.float32), bins, rival_bins)
        self._features = make_features(self._shape)
        self._scores = np.zeros(self._shape, np.float32).reshape(-1, (actions + 1) * actions)
        self._squares = [np.zeros_like(f.pool(self._scores)) for f in self._features]
        self._updates = np.zeros(1, np.int64)

    def arrays(self) -> dict[str, np.ndarray]:
        """All that it has learnt. Writing into these restores it."""
        squares = {f"squares{index}": each for index, each in enumerate(self._squares)}
        return {"scores": self._scores, "updates": self._updates} | squares

    def levels(self) -> np.ndarray:
        """The table of the best prices."""
        return self._as_table(self._scores.reshape(self._shape).argmax(-1).astype(np.int16) + 1)

    def begin_round(self) -> np.ndarray:
        """Empty the pool, and give the table of the chances by which to fill it."""
        chances, actions = np.empty(self._shape, np.float32), self._shape[-1]
        cells = self.pool.cells.reshape(-1, actions, 3)
        _begin_round(self._scores.reshape(-1, actions), cells, chances.reshape(-1, actions))
        return self._as_table(chances)

    def improve(self, rate: float, temperature: float, damping: float) -> None:
        """Take one step of RMSProp along the pooled gradient.

        Args:
            rate: The usual size of a step in a feature's weight.
            temperature: The money that one unit of score stands for.
            damping: The gradient, in money, below which a weight's steps shrink.
        """
        gradient, actions = np.empty_like(self._scores), self._shape[-1]
        scores, cells = self._scores.reshape(-1, actions), self.pool.cells.reshape(-1, actions, 3)
        _write_gradient(scores, cells, temperature, gradient.reshape(-1, actions))
        self._updates += 1
        share = (1 - _SQUARES_KEPT) / (1 - _SQUARES_KEPT ** int(self._updates[0]))
        for feature, squares in zip(self._features, self._squares, strict=True):
            pooled = feature.pool(gradient)
            change = np.empty_like(pooled)
            constants = np.float32(share), np.float32(rate), np.float32(damping)
            _rms_prop(pooled.ravel(), squares.ravel(), *constants, change.ravel())
            self._scores += feature.spread(change)

    def _as_table(self, by_bin: np.ndarray) -> np.ndarray:
        """An array by bins, with the axes of a price table, read-only."""
        for axis, bins in enumerate((self.pool.bins, self.pool.rival_bins), start=1):
            if 1 < by_bin.shape[axis] < len(bins):
                by_bin = by_bin.take(bins, axis)
        by_bin.setflags(write=False)
        return np.moveaxis(by_bin, 3, 1)[:, None]


@kernel
def _begin_round(scores: np.ndarray, cells: np.ndarray, chances: np.ndarray) -> None:
    for situation in range(len(scores)):
        own, best, total = scores[situation], np.float32(-np.inf), np.float32(0)
        for action in range(len(own)):
            best = max(best, own[action])
        for action in range(len(own)):
            own[action] -= best
            root = np.float32(3) / (np.float32(3) - own[action])
            chances[situation, action] = root * root * root
        for action in range(len(own)):
            cell = cells[situation, action]
            cell[WEIGHT], cell[ADVANTAGE], cell[VISITS] = chances[situation, action], 0, 0
            total += cell[WEIGHT]
        for action in range(len(own)):
            chances[situation, action] /= total


@kernel
def _write_gradient(
    scores: np.ndarray, cells: np.ndarray, temperature: float, gradient: np.ndarray
) -> None:
    """Each price's advantages less the entropy term, with the situation's mean as a baseline."""
    for situation in range(len(scores)):
        total = visits = 0.0
        for action in range(scores.shape[1]):
            cell = cells[situation, action]
            soft = cell[ADVANTAGE] - temperature * cell[VISITS] * scores[situation, action]
            gradient[situation, action] = soft
            total, visits = total + soft, visits + cell[VISITS]
        if visits > 0:
            for action in range(scores.shape[1]):
                gradient[situation, action] -= cells[situation, action, VISITS] * (total / visits)


@kernel
def _rms_prop(
    gradient: np.ndarray,
    squares: np.ndarray,
    share: np.float32,
    rate: np.float32,
    damping: np.float32,
    change: np.ndarray,
) -> None:
    for index in range(len(gradient)):
        squares[index] += share * (gradient[index] * gradient[index] - squares[index])
        change[index] = rate * gradient[index] / (np.sqrt(squares[index]) + damping)
