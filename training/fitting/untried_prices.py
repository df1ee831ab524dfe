"""Whether the prices that a fitted market advises are near any that the log has tried."""

from collections.abc import Iterator

import numpy as np

from duopoly_env.markets import Market, level_prices
from duopoly_env.solvers import saleable_stock, short_sticky_plan, solver_progress, sticky_seconds
from training.fitting.price_grid import distance
from training.fitting.sales_log import SalesLog

FAR = 0.1  # of a price, to the nearest that the firm asked
_MOST_SECONDS = 2  # by the solver's estimate, which is the same on every machine
_MOST_CELLS = 5_000_000  # periods × stock, in one plan


def untried_advice(market: Market, log: SalesLog) -> Iterator[str]:
    """A warning if UK's table asks prices that are far from all of the firm's own in the log."""
    prices, tried = level_prices(market), np.unique(log.price)
    far = (distance(prices, tried) > FAR * prices) & (prices > 0)
    if not far.any():
        return
    guess = (
        f"more than {FAR:.0%} from any that you asked in the log ({tried[0]:g} to {tried[-1]:g}). "
        "The demand there is a guess"
    )
    if (shares := _advised(market)) is None:
        yield (
            f"{far.sum()} of the market's {len(market.prices)} prices are {guess}. The market is "
            "too large to count here how often a table advises them"
        )
    elif (share := shares[far].sum()) > 0:
        advised = prices[far & (shares > 0)]
        span = " to ".join(f"{price:g}" for price in np.unique(advised[[0, -1]]))
        often = f"{share:.0%}" if share >= 0.01 else "under 1%"
        yield (
            f"at a cost of {market.cost[0]:g}, {often} of the rows of UK's table advise a price "
            f"({span}) that is far from the evidence: {guess}"
        )


def _advised(market: Market) -> np.ndarray | None:
    """By level, its share of the rows of seat 0's table. None if that takes long to solve."""
    stocks, levels = saleable_stock(market, 0), len(market.prices) + 1
    if sticky_seconds(market, 0) * levels > _MOST_SECONDS or market.horizon * stocks > _MOST_CELLS:
        return None
    rows = np.ones((market.horizon, stocks))
    rows[:, -1] += market.opening_stock[0] - stocks  # more stock than can be sold changes no price
    counts = np.zeros(levels)
    with solver_progress(None):
        for level in range(levels):
            # A rival that never sells out is without an offer only before its first move.
            periods = slice(1 if market.unlimited and not level else None)
            plan = short_sticky_plan(market, 0, [level] * (market.firms - 1))[0]
            counts += np.bincount(plan[periods, 1:].ravel(), rows[periods].ravel(), levels)
    return counts / counts.sum()
