"""The rival's stock as a hidden Markov state, which falls by the estimated demand.

The rival's prices and its sell-out are what is seen of it. The forward-backward algorithm gives the
chance of each stock at each of its moves, given the whole season.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from duopoly_env.markets import Market, tabulate
from training.learning.model_based.record import FirmRecord


class RivalMoves(NamedTuple):
    """What the learner knows of its rival's moves, by [season, the rival's period].

    Attributes:
        reply: The level that the rival set, or 0 if that was not seen.
        level: The learner's level at the time.
        stock: The learner's expected stock at the time. It sees only a whole period's sales.
        demand_before: The rival's mean demand from the learner's move up to its own.
        demand_after: The same from its own move up to the learner's next.
        sold_out: Whether the rival sold out in those two intervals.
    """

    reply: np.ndarray
    level: np.ndarray
    stock: np.ndarray
    demand_before: np.ndarray
    demand_after: np.ndarray
    sold_out: np.ndarray


def rival_moves(market: Market, seat: int, seen: FirmRecord) -> RivalMoves:
    """The rival's moves, with its demand as it is in this market."""
    rates, made = tabulate(market), seen.level > 0
    moves = 2 * np.arange(market.horizon) + seat * (not market.simultaneous)
    goes_on = made & ((seen.sales < seen.stock) | market.simultaneous)

    def mean(half: int, firm: int, level: np.ndarray, other: np.ndarray) -> np.ndarray:
        base = rates.base[np.minimum(moves + half, len(rates.base) - 1), firm, level, other]
        return rates.trend[moves + half, firm, level] * base

    standing = seen.rival_before, np.where(seen.rival_after, seen.rival_after, seen.rival_before)
    own = [mean(half, seat, seen.level, standing[half]) for half in range(2)]
    demand = np.array([mean(half, 1 - seat, standing[half], seen.level) for half in range(2)])
    # Where a log has a gap, the rival sells as it does on average in that period.
    usual = (demand * made).sum(axis=1, keepdims=True) / made.sum(axis=0).clip(1)
    demand = np.where(made, demand * goes_on, usual)
    columns = RivalMoves(
        reply=seen.rival_after * goes_on,
        level=seen.level,
        stock=seen.stock - seen.sales * own[0] / (own[0] + own[1] + 1e-200),
        demand_before=demand[0],
        demand_after=demand[1],
        sold_out=goes_on & seen.rival_sold_out(),
    )
    if market.simultaneous:  # it answers our price of the period before
        level = np.pad(seen.level[:, :-1], [(0, 0), (1, 0)])
        return columns._replace(level=level, reply=columns.reply * ((level > 0) | (moves == 0)))
    if seat == 0:
        return columns
    # A rival in seat 0 opens the season, and has no reply to the learner's last move.
    columns = RivalMoves(*(np.pad(column[:, :-1], [(0, 0), (1, 0)]) for column in columns))
    columns.reply[:, 0] = seen.rival_before[:, 0] * made[:, 0]
    columns.stock[:, 0] = seen.stock[:, 0]
    return columns


def stock_chances(moves: RivalMoves, likelihoods: np.ndarray) -> np.ndarray:
    """The chance of each of the rival's stocks from 1 up, by [season, period, stock].

    `likelihoods` has the same axes: the chance of the reply that was seen, or 1 if none was.
    """
    seasons, periods, most = likelihoods.shape
    demand = moves.demand_before + moves.demand_after
    evidence = likelihoods.copy()
    evidence[moves.sold_out] = 1 - _pmf(demand[moves.sold_out], most).cumsum(-1) + 1e-12
    # A sell-out is weighed at the stock with which the period began, so nothing is sold first.
    before = _pmf(moves.demand_before * ~moves.sold_out, most)
    after = _pmf(moves.demand_after * ~moves.sold_out, most)

    chances, belief = np.empty_like(evidence), np.tile(np.eye(most)[-1], (seasons, 1))
    for period in range(periods):
        belief = _sell(belief, before[:, period]) * evidence[:, period] + 1e-300
        chances[:, period] = belief = belief / belief.sum(-1, keepdims=True)
        belief = _sell(belief, after[:, period])
    # Going back, the same step serves with the stocks in falling order.
    future = np.ones((seasons, most))
    for period in reversed(range(periods)):
        future = _sell(future[:, ::-1], after[:, period])[:, ::-1]
        chances[:, period] *= future
        future = _sell((future * evidence[:, period])[:, ::-1], before[:, period])[:, ::-1] + 1e-300
        future /= future.sum(-1, keepdims=True)
    return chances / (chances.sum(-1, keepdims=True) + 1e-300)


def _pmf(means: np.ndarray, count: int) -> np.ndarray:
    sales, means = np.arange(count), means[..., None]
    return np.exp(xlogy(sales, means) - means - gammaln(sales + 1))


def _sell(chances: np.ndarray, pmf: np.ndarray) -> np.ndarray:
    """Chances by [season, stock] after an interval. What falls below the lowest stock is lost."""
    after, stocks = np.zeros_like(chances), chances.shape[1]
    for sales in np.flatnonzero((pmf > 1e-6).any(axis=0)):
        after[:, : stocks - sales] += pmf[:, sales, None] * chances[:, sales:]
    return after
