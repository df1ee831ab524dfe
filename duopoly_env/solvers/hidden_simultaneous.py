"""The two passes of `hidden.py`, for simultaneous moves.

A situation now holds both old prices, since the rival may reply to either. The rival's new price is
as hidden as its stock `m`, so with its policy `ρ` a price scores

    Σₘ b(m) · Σᵦ ρ(b | situation) · Q(price, b, stocks)

Situations have a policy's axes: [level, rival's level, stock, rival's stock]. The first has length
one unless the rival heeds that price. The interval has the axes [stock, rival's stock, rival's new
level, action], so that its sums run along all pairs of prices at once.
"""

from collections.abc import Callable

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import pmf_length, sales_pmf
from duopoly_env.markets import Market, tabulate
from duopoly_env.solvers.arithmetic import add_shifted, clear
from duopoly_env.solvers.choices import Choice, entry, given_choice, improve
from duopoly_env.solvers.induction import Policy
from duopoly_env.solvers.tiles import ROWS


class SimultaneousPasses:
    """The passes of the firm in `seat` against one rival, with `levels` own levels told apart."""

    def __init__(self, market: Market, rival: Policy, seat: int, levels: int) -> None:
        self._market, self._rival, self._seat = market, rival, seat
        actions = len(market.prices)
        stocks = market.opening_stock[seat] + 1, market.opening_stock[1 - seat] + 1
        self._situations = levels, actions + 1, *stocks
        self._interval = *stocks, actions + 1, actions
        self._means = _means(market, seat)
        self._pmfs = [_pmfs(market, means) for means in self._means]

    def forward(self, own: Policy) -> list[np.ndarray]:
        """By period, the chance of each situation in which the firm has stock."""
        reached = [np.zeros(self._situations)]
        reached[0][0, 0, -1, -1] = 1.0
        for period in range(self._market.horizon - 1):
            chosen, rival = np.zeros(self._interval), given_choice(self._rival(period))
            _choose(own(period), rival, reached[-1], np.empty_like(chosen[:, :, 0]), chosen)
            after = self._sold(period, chosen, forward=True).transpose(3, 2, 0, 1)
            chances = np.zeros(self._situations)
            chances[-len(after) :] = after if len(chances) > 1 else after.sum(axis=0)
            chances[:, 0, :, 0] = chances[..., 0].sum(axis=1)  # a sold-out rival has no offer
            chances[:, 1:, :, 0] = chances[:, :, 0] = 0.0
            reached.append(chances)
        return reached

    def backward(self, own: Callable[[int], Choice]) -> float:
        """Improve each period's chances by its `Choice`, and return what they then earn.

        That choice has one axis for both old levels, in place of the rival's level.
        """
        market, seat = self._market, self._seat
        stock = np.arange(self._interval[0]).reshape(-1, 1, 1, 1)
        # What sells is what was there less what is left, so one expectation gives the profit too.
        margins = np.subtract(market.prices, market.cost[seat])
        worth = stock * margins
        later = np.broadcast_to(stock * market.salvage[seat], self._interval)
        values, inner = np.zeros(self._situations), np.empty_like(later[:, :, 0], float, "C")
        target = np.empty(len(market.prices))
        for period in reversed(range(market.horizon)):
            left = np.subtract(later, worth, out=np.empty(self._interval))
            outcomes = self._sold(period, left, forward=False) + worth
            if market.unlimited:
                outcomes += self._means[period, 0] * margins
            _improve(
                own(period), given_choice(self._rival(period)), outcomes, inner, target, values
            )
            values[..., 0] = values[:, :1, :, 0]  # a sold-out rival has no offer
            later = market.discount * values[-len(target) :].transpose(2, 3, 1, 0)
        return float(values[0, 0, -1, -1])

    def _sold(self, period: int, array: np.ndarray, *, forward: bool) -> np.ndarray:
        """Chances from before an interval's sales to after them, or values the other way."""
        rows, columns = array.shape[:2]
        shapes = (1, rows, columns, -1), (rows, columns, 1, -1)
        for pmfs, shape in zip(self._pmfs[period], shapes, strict=True):
            source, array = array, np.zeros(array.shape)
            _sell(pmfs, source.reshape(shape), array.reshape(shape), forward)
        return array


def _means(market: Market, seat: int) -> np.ndarray:
    """The mean sales by [period, the firm or its rival, rival's new level, action]."""
    rates, moves = tabulate(market), 2 * np.arange(market.horizon) + 1
    means = rates.trend[moves, :, :, None] * rates.base[moves.clip(max=len(rates.base) - 1)]
    return np.stack([means[:, seat, 1:].mT, means[:, 1 - seat, :, 1:]], axis=1)


def _pmfs(market: Market, means: np.ndarray) -> list[np.ndarray]:
    """For each firm of a period's `means`, the chances of its stock's falls by [fall, pair]."""
    found, bernoulli = [], market.sales == "bernoulli"
    for mean in means:
        most = 0 if market.unlimited else max(market.opening_stock)
        pmfs = np.zeros((mean.size, pmf_length(mean.max(), bernoulli, most)))
        _fill_pmfs(mean.flatten(), bernoulli, pmfs)
        found.append(pmfs.T.copy())
    return found


@kernel
def _fill_pmfs(means: np.ndarray, bernoulli: bool, pmfs: np.ndarray) -> None:
    for index in range(len(means)):
        sales_pmf(means[index], bernoulli, pmfs.shape[1] - 1, pmfs[index])


@kernel
def _sell(pmfs: np.ndarray, source: np.ndarray, out: np.ndarray, forward: bool) -> None:
    """One firm's sales, for arrays with its stock on axis 1 and the pairs of prices on axis 3."""
    for first, stock, third, sold in np.ndindex(*source.shape[:3], len(pmfs)):
        left = max(stock - sold, 0)
        start, end = (stock, left) if forward else (left, stock)
        pmf, terms, sums = pmfs[sold], source[first, start, third], out[first, end, third]
        for pair in range(len(pmf)):
            sums[pair] += pmf[pair] * terms[pair]


@inlined
def _heeded(rival: Choice) -> tuple[int, int]:
    """How many of the firm's old levels the rival tells apart, and how many of its own."""
    levels, chances = rival.levels.shape, rival.chances.shape
    return max(levels[1], chances[1]), max(levels[0], chances[0])


@kernel
def _choose(
    own: np.ndarray, rival: Choice, reached: np.ndarray, mixed: np.ndarray, chosen: np.ndarray
) -> None:
    """Share out the chances `reached` among both firms' new prices, and add them to `chosen`."""
    (levels, rival_levels, rows, columns), (heeds, heeds_own) = reached.shape, _heeded(rival)
    for first, rivals_first, stock in np.ndindex(heeds, heeds_own, rows):
        # The rival's chances are the same at all the old levels that it does not tell apart.
        clear(mixed[stock].reshape(-1))
        for level in range(first, levels, heeds):
            for rival_level in range(rivals_first, rival_levels, heeds_own):
                for rival_stock in range(columns):
                    chance = reached[level, rival_level, stock, rival_stock]
                    _add(mixed[stock, rival_stock], chance, own[level, rival_level, stock, 0])
        for rival_stock in range(columns):
            row, out = mixed[stock, rival_stock], chosen[stock, rival_stock]
            seen = rivals_first, first, rival_stock, stock
            if not row.any():
                continue
            if rival_stock > 0 and len(rival.chances):
                for action, chance in enumerate(rival.chances[entry(rival.chances, *seen)]):
                    _add(out[action + 1], chance, row)
            else:
                _add(out[rival.levels[entry(rival.levels, *seen)] if rival_stock else 0], 1.0, row)


@kernel
def _improve(
    own: Choice,
    rival: Choice,
    outcomes: np.ndarray,
    inner: np.ndarray,
    target: np.ndarray,
    values: np.ndarray,
) -> None:
    """Score the prices in each situation, move the chances, and fill `values` with their worth."""
    (levels, rival_levels, rows, columns), (heeds, heeds_own) = values.shape, _heeded(rival)
    for first, rivals_first in np.ndindex(heeds, heeds_own):
        _over_replies(rival, first, rivals_first, outcomes, inner)
        for level in range(first, levels, heeds):
            for rival_level in range(rivals_first, rival_levels, heeds_own):
                both = level * rival_levels + rival_level
                for stock in range(1, rows):
                    belief, flat = own.beliefs[both, stock], inner[stock].reshape(-1)
                    add_shifted(own.scores[both, stock], belief, flat, 0, -len(target))
                for top in range(0, rows, ROWS):
                    improve(own, both, top, target)
                for stock in range(1, rows):
                    out = values[level, rival_level, stock]
                    clear(out)
                    for action, chance in enumerate(own.chances[0, both, stock, 0]):
                        for rival_stock in range(columns if chance > 0 else 0):
                            out[rival_stock] += chance * inner[stock, rival_stock, action]


@inlined
def _over_replies(
    rival: Choice, level: int, rival_level: int, outcomes: np.ndarray, inner: np.ndarray
) -> None:
    """`inner[stock, rival's stock, action]`: the outcomes, averaged over the rival's new price."""
    clear(inner.reshape(-1))
    for stock, rival_stock in np.ndindex(inner.shape[:2]):
        rows, out = outcomes[stock, rival_stock], inner[stock, rival_stock]
        seen = rival_level, level, rival_stock, stock
        if rival_stock > 0 and len(rival.chances):
            chances = rival.chances[entry(rival.chances, *seen)]
            add_shifted(out, chances, rows.reshape(-1), len(out), -len(out))
        else:
            _add(out, 1.0, rows[rival.levels[entry(rival.levels, *seen)] if rival_stock else 0])


@inlined
def _add(out: np.ndarray, weight: float, row: np.ndarray) -> None:
    for index in range(len(out) if weight > 0 else 0):
        out[index] += weight * row[index]
