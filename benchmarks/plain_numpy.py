"""FK in plain vectorised NumPy, as a peer for the solver: power demand and Poisson sales only.

It takes the same factored step, with a transition matrix for each firm and pair of prices.
"""

import numpy as np
from scipy.special import factorial


def solve_fk(market):
    """Seat 0's values in period 0, by [rival's level, stock, rival's stock]."""
    prices, stocks = np.array((0, *market.prices)), np.arange(market.stock[0] + 1)
    times = np.append(np.add.outer(range(market.horizon), market.offsets), market.horizon)
    mover, waiter = np.zeros((2, len(prices), len(stocks), len(stocks)))
    for move in reversed(range(2 * market.horizon)):
        means = (times[move + 1] - times[move]) * (move > 0) * _rates(market, times[move], prices)
        own = _transitions(means, stocks)  # [own level, rival's level, stock, stock after]
        rival = own.swapaxes(0, 1)
        profit = (prices - market.cost[0])[:, None, None] * (stocks - own @ stocks)
        later = [own @ v.swapaxes(1, 2)[:, None] @ rival.swapaxes(2, 3) for v in (waiter, mover)]
        own_values = profit[..., :, None] + later[0]
        rival_values = profit.swapaxes(0, 1)[..., None, :] + later[1]
        best = own_values[1:].max(axis=0)
        level = 1 + (own_values[1:] >= best - 1e-9 * abs(best)).argmax(axis=0)
        level[:, 0] = 0
        mover, waiter = (
            np.take_along_axis(v, level[None], 0)[0] for v in (own_values, rival_values)
        )
        mover[..., 0], waiter[..., 0] = mover[:1, :, 0], waiter[:1, :, 0]
    return mover


def _rates(market, time, prices):
    demand, own, rival = market.demand, prices[1:, None], prices
    exponent = demand.drift * time / market.horizon - demand.elasticity
    low = demand.substitution * np.minimum(own, rival)
    share = np.where(rival > 0, (rival - low) / (own + rival - 2 * low), 1)
    return np.vstack([np.zeros(len(prices)), (1 - np.exp(-demand.scale * own**exponent)) * share])


def _transitions(means, stocks):
    pmf = np.exp(-means[..., None]) * means[..., None] ** stocks / factorial(stocks)
    sold = stocks[:, None] - stocks
    matrix = pmf[..., sold.clip(0)] * (sold >= 0)
    matrix[..., 0] = 1 - matrix[..., 1:].sum(axis=-1)
    return matrix
