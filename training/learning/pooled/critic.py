"""The critic, and the pass over a round's seasons that trains it and pools the advantages.

The value before a move is the sum of three running means: by the learner's stock; by both stocks;
and by both stocks and the price that is about to be answered. Each holds what those before it leave
over, and the last two fade unless they are visited. So a rare situation falls back on a coarser
value. Without that, old errors in rare situations drown the differences between prices.

With simultaneous moves, a period is one step, whose value stands at the period's first move. The
price in it is the learner's own last one, which the rivals are about to answer. No value depends on
a price that is still sealed.
"""

import math
from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import Batch, Rules, State
from duopoly_env.markets import Market, cheapest_rival, mean_sales
from training.learning.pooled.actor import ADVANTAGE, VISITS, WEIGHT, PooledSamples
from training.learning.pooled.bins import stock_bins

MEAN, COUNT = range(2)
_STOCK_BINS = 12
_COUNT_KEPT = 0.9  # from one round to the next


class ValueTables(NamedTuple):
    """Running means. Each table ends with the axis (MEAN, COUNT)."""

    by_stock: np.ndarray  # [move, stock]
    by_stocks: np.ndarray  # [move, stock, rivals' stock or 1]
    by_price: np.ndarray  # [move, bin, rivals' bin or 1, level]
    bins: np.ndarray  # [stock]
    rival_bins: np.ndarray  # [rivals' stock or 1]
    memory: float  # the most visits that a mean of `by_price` reaches back
    prior: float  # the visits' worth of belief that a finer table adds nothing


class TableCritic:
    """One seat's values against one opponent.

    Args:
        market: Where it plays.
        seat: The learner's seat.
        sees_rival_stock: Whether values may depend on the rivals' total stock.
        knows_demand: Whether the mean sales at the posted prices may take luck out of the returns.
    """

    def __init__(
        self, market: Market, seat: int, sees_rival_stock: bool, knows_demand: bool
    ) -> None:
        self._seat, self._knows_demand, self._discount = seat, knows_demand, market.discount
        moves, stock = market.horizon * market.firms + 1, market.opening_stock[seat]
        rival_stock = (sum(market.opening_stock) - stock) * sees_rival_stock
        bins, rival_bins = stock_bins(stock, _STOCK_BINS), stock_bins(rival_stock, _STOCK_BINS)
        fine = bins[-1] + 1, rival_bins[-1] + 1, len(market.prices) + 1
        self._values = ValueTables(
            by_stock=np.zeros((moves, stock + 1, 2), np.float32),
            by_stocks=np.zeros((moves, stock + 1, rival_stock + 1, 2), np.float32),
            by_price=np.zeros((moves, *fine, 2), np.float32),
            bins=bins,
            rival_bins=rival_bins,
            memory=20.0 if knows_demand else 500.0,
            prior=0.3 if knows_demand else 10.0,
        )
        self._values.by_stock[-1, :, MEAN] = np.arange(stock + 1) * market.salvage[seat]

    def arrays(self) -> dict[str, np.ndarray]:
        """All that it has learnt. Writing into these restores it."""
        return {name: getattr(self._values, name) for name in ("by_stock", "by_stocks", "by_price")}

    def learn(self, batch: Batch, pool: PooledSamples, gae_lambda: float) -> float:
        """Learn from recorded seasons, and add each move's advantage to the pool.

        Returns:
            The money that the learner's sales earned or lost, all counted as positive.
        """
        settings = self._seat, self._discount, gae_lambda, self._knows_demand
        return batch.call(_learn, self._values, pool, *settings)

    def fade(self) -> None:
        """Let what it knows count for less, since the policy has changed."""
        self._values.by_stock[..., COUNT] *= _COUNT_KEPT
        for table in self._values.by_stocks, self._values.by_price:
            _fade(table.reshape(-1, 2), self._values.prior)


@kernel
def _fade(means: np.ndarray, prior: float) -> None:
    for mean in means:
        if mean[COUNT] > 0:
            kept = mean[COUNT] * _COUNT_KEPT if mean[COUNT] > 1e-3 else 0.0
            mean[MEAN] *= kept / (kept + prior) * (mean[COUNT] + prior) / mean[COUNT]
            mean[COUNT] = kept


@kernel
def _learn(
    rules: Rules,
    state: State,
    values: ValueTables,
    pool: PooledSamples,
    seat: int,
    discount: float,
    gae_lambda: float,
    knows_demand: bool,
) -> float:
    """Go backwards through each season, and carry its λ-return.

    A move counts by its price's weight in the policy. So the critic values a policy that explores
    much less than the one that played, and a poor trial does not spoil the returns before it.
    Without the simulator's help, the critic is too poor for that, and every move counts in full.
    """
    firms, last, turnover = len(rules.opening), state.history.shape[1] - 1, 0.0
    stride = firms if rules.simultaneous else 1  # from one interval with sales to the one before
    for row, record in enumerate(state.history):
        ahead = record[last, seat, 1] * rules.salvage[seat]
        for move in range(last, seat - 1, -stride):
            levels, start = record[move, :, 0], move + 1 - stride
            if levels[seat] == 0:  # it had sold out
                continue
            stock, rival_stock = _stocks(rules, record, move, seat)
            factor = discount if _moves_next(rules, move, seat) and move < last else 1.0
            earned = state.sales[row, move, seat] * _margin(rules, levels, seat)
            target, turnover = earned + factor * ahead, turnover + abs(earned)
            if knows_demand:
                target -= _luck(rules, state, values, row, move, seat, factor)
            if rules.simultaneous:
                seen = cheapest_rival(record[start, :, 0], seat, firms)  # the last period's
                level = record[start, seat, 0] if seen else 0
            elif move % firms == seat:
                seen = level = cheapest_rival(levels, seat, firms)
            else:
                _update(values, move, stock, rival_stock, levels[seat], target, 1.0)
                ahead = target
                continue
            bins = pool.bins[stock], pool.rival_bins[rival_stock]
            cell = pool.cells[move // firms, bins[0], bins[1], seen, levels[seat] - 1]
            cell[ADVANTAGE] += target - _value(values, start, stock, rival_stock, level)
            cell[VISITS] += 1
            weight = cell[WEIGHT] if knows_demand else 1.0
            value = _update(values, start, stock, rival_stock, level, target, weight)
            ahead = value + gae_lambda * weight * (target - value)
    return turnover


@inlined
def _moves_next(rules: Rules, move: int, seat: int) -> bool:
    """Whether the learner sets a price when the interval after this move ends."""
    return rules.simultaneous or (move + 1) % len(rules.opening) == seat


@inlined
def _luck(
    rules: Rules, state: State, values: ValueTables, row: int, move: int, seat: int, factor: float
) -> float:
    """The control variate: each firm's sales above their expectation, at what a sale is worth."""
    firms, record = len(rules.opening), state.history[row]
    levels, answering = record[move, :, 0], _moves_next(rules, move, seat)
    stock, rival_stock = _stocks(rules, record, move, seat)
    own = others = 0.0
    for firm in range(firms):
        if levels[firm] > 0:
            mean = mean_sales(rules.rates, move, firm, levels, firms)
            if not (rules.unlimited or rules.rates.bernoulli):
                mean = _capped_mean(mean, _stock(rules, record, move, firm))
            surprise = state.sales[row, move, firm] - mean
            own, others = (surprise, others) if firm == seat else (own, others + surprise)
    luck = own * _margin(rules, levels, seat)
    if rules.unlimited:
        return luck
    level = cheapest_rival(levels, seat, firms) if answering else levels[seat]
    if rules.simultaneous and level > 0:
        level = levels[seat]
    unsold = _value(values, move + 1, stock, rival_stock, level)
    change = own * (_value(values, move + 1, stock - 1, rival_stock, level) - unsold)
    if rival_stock > 0:
        level = 0 if answering and rival_stock == 1 else level
        change += others * (_value(values, move + 1, stock, rival_stock - 1, level) - unsold)
    return luck + factor * change


@inlined
def _capped_mean(mean: float, stock: int) -> float:
    """The expectation of Poisson sales that stop at the stock."""
    if stock > 3 + 4 * mean or mean > 500:  # the cap is all but never reached, or terms underflow
        return min(mean, stock)
    term = math.exp(-mean)
    total = tail = 1 - term
    for sold in range(1, stock):
        term *= mean / sold
        tail -= term
        total += tail
    return total


@inlined
def _margin(rules: Rules, levels: np.ndarray, seat: int) -> float:
    return rules.prices[levels[seat]] - rules.cost[seat]


@inlined
def _stock(rules: Rules, record: np.ndarray, move: int, firm: int) -> int:
    return record[move - 1, firm, 1] if move else rules.opening[firm]


@inlined
def _stocks(rules: Rules, record: np.ndarray, move: int, seat: int) -> tuple[int, int]:
    """The learner's stock before a move, and its rivals' together."""
    stock, total = _stock(rules, record, move, seat), 0
    for firm in range(len(rules.opening)):
        total += _stock(rules, record, move, firm)
    return stock, total - stock


@inlined
def _means(
    values: ValueTables, move: int, stock: int, rival_stock: int, level: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A situation's running means, from the coarsest to the finest."""
    when, own = np.uintp(move), np.uintp(stock)  # unsigned: Numba then tests no sign
    seen = np.uintp(min(rival_stock, len(values.rival_bins) - 1))
    bins = np.uintp(values.bins[own]), np.uintp(values.rival_bins[seen])
    finest = values.by_price[when, bins[0], bins[1], np.uintp(level)]
    return values.by_stock[when, own], values.by_stocks[when, own, seen], finest


@inlined
def _value(values: ValueTables, move: int, stock: int, rival_stock: int, level: int) -> float:
    coarse, middle, fine = _means(values, move, stock, rival_stock, level)
    return coarse[MEAN] + middle[MEAN] + fine[MEAN]


@inlined
def _update(
    values: ValueTables,
    move: int,
    stock: int,
    rival_stock: int,
    level: int,
    target: float,
    weight: float,
) -> float:
    """Move a situation's value towards the target, and return it."""
    coarse, middle, fine = _means(values, move, stock, rival_stock, level)
    value = _blend(coarse, target, weight, 50 * values.memory, 0.0)
    value += _blend(middle, target - value, weight, 5 * values.memory, values.prior)
    return value + _blend(fine, target - value, weight, values.memory, values.prior)


@inlined
def _blend(mean: np.ndarray, sample: float, weight: float, memory: float, prior: float) -> float:
    mean[COUNT] = min(mean[COUNT] + weight, memory)
    mean[MEAN] += weight * (sample - mean[MEAN]) / (mean[COUNT] + prior)
    return mean[MEAN]
