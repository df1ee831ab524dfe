"""A correction for a demand that is of no known kind.

The logarithm of the rate gains a sum of weights, one from each of several tilings of the time, our
price and the rival's distance from it. The weights have a normal prior. Its spread is chosen by
Laplace's approximation of the evidence, and unless that clearly beats no correction, there is none.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.special import xlogy

from duopoly_env.markets import Market, level_prices, move_times, tabulate
from training.learning.model_based.periods import Periods

_SPREADS = 0.05, 0.12, 0.3
_CLEAR_EVIDENCE = 5  # the logarithm of the odds
_STEPS, _LONGEST_STEP = 8, 0.5  # of Fisher scoring, and in any one weight


def corrected(market: Market, periods: Periods) -> Market:
    """The market with a table of corrected rates as its demand, or else the market itself."""
    group, log = periods.groups({})
    means = periods.means(market.demand).ravel() + 1e-9  # type: ignore[arg-type]
    rows = np.tile(np.arange(len(group)), 2)
    tiles = _tiles(market, periods.period[rows], periods.level[rows], periods.rival_levels.ravel())
    in_group = sparse.csr_array((np.ones(len(rows)), (group[rows], np.arange(len(rows)))))

    def likelihood(expected: np.ndarray) -> float:
        return (xlogy(log.sales, expected) - expected).sum()

    best, chosen = likelihood(in_group @ means) + _CLEAR_EVIDENCE, None
    weights = np.zeros(tiles.shape[1])
    for spread in _SPREADS:
        for _ in range(_STEPS):
            expected = in_group @ (mended := means * np.exp(tiles @ weights))
            slopes = (in_group.multiply(mended) @ tiles).toarray() / expected[:, None]
            curvature = spread**2 * (slopes.T * expected) @ slopes + np.eye(len(weights))
            gradient = spread**2 * (log.sales - expected) @ slopes - weights
            step = linalg.solve(curvature, gradient, assume_a="pos")
            weights = weights + step / max(abs(step).max() / _LONGEST_STEP, 1)
        doubt = weights @ weights / spread**2 + np.linalg.slogdet(curvature)[1]
        evidence = likelihood(in_group @ (means * np.exp(tiles @ weights))) - doubt / 2
        if evidence > best:
            best, chosen = evidence, weights
    return market if chosen is None else _tabulated(market, chosen)


def _tiles(
    market: Market, period: np.ndarray, level: np.ndarray, rival_level: np.ndarray
) -> sparse.csr_array:
    """By [row, tile]: 1 in the one tile of each tiling that holds the row."""
    prices = len(market.prices)

    def bands(most: int) -> tuple[np.ndarray, int]:
        return (level - 1) * min(most, prices) // prices, min(most, prices)

    time, whole = (period * 6 // market.horizon, 6), (0 * level, 1)
    gap = np.where(rival_level > 0, np.clip(rival_level - level, -3, 3) + 4, 0), 8
    side = np.where(rival_level > 0, np.sign(rival_level - level) + 2, 0), 4
    tilings = [(whole, bands(most)) for most in (1, 5, 10, 20, 40)]
    tilings += [(time, bands(most)) for most in (1, 3, 7)]
    tilings += [(gap, whole), *((side, bands(most)) for most in (1, 4, 10))]
    rows, ones = np.arange(len(level)), np.ones(len(level))
    parts = [
        sparse.csr_array((ones, (rows, first * width + second)), (len(rows), height * width))
        for (first, height), (second, width) in tilings
    ]
    return sparse.hstack(parts, format="csr")


def _tabulated(market: Market, weights: np.ndarray) -> Market:
    """Both firms' demand is seat 0's, times the correction."""
    rates, times = tabulate(market), move_times(market)
    levels = {price: level for level, price in enumerate(level_prices(market).tolist())}
    move, level, rival_level = np.mgrid[1 : len(times) - 1, 1 : len(levels), : len(levels)]
    tiles = _tiles(market, move.ravel() // 2, level.ravel(), rival_level.ravel())
    table = (
        rates.trend[move, 0, level] * rates.base[0, 0, level, rival_level] / np.diff(times)[move]
    )
    table *= np.exp(tiles @ weights).reshape(table.shape)
    at = dict(zip(times[1:-1].tolist(), table, strict=True))
    return market.replace(demand=lambda time, own, rival: at[time][levels[own] - 1, levels[rival]])
