"""One firm's problem if its rivals' prices stood to the end (equations 19 and 20, Remark 5.1)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import sales_pmf
from duopoly_env.markets import (
    Market,
    Rates,
    cheapest_rival,
    crowding,
    level_prices,
    pair_mean,
    tabulate,
)
from duopoly_env.solvers.arithmetic import add_shifted, capped_moment, is_as_good


def sticky_plan(
    market: Market, seat: int, rival_levels: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The best levels and their values, by [period, stock]. Rivals are in their order of moving."""
    stocks = market.opening_stock[seat] + 1
    levels = np.zeros((market.horizon, stocks), np.int16)
    values = np.zeros((market.horizon + 1, stocks))
    standing = np.roll([0, *rival_levels], seat)
    margins = level_prices(market) - market.cost[seat]
    scratch = np.zeros((3, 2 * stocks))
    _solve(tabulate(market), seat, standing, margins, market.discount, scratch, levels, values)
    return levels, values[:-1]


@lru_cache(maxsize=16)
def sticky_table(market: Market, seat: int) -> np.ndarray:
    """A duopolist's plans for every price of its rival's, as a table for the rules."""
    plans = [sticky_plan(market, seat, [level])[0] for level in range(len(market.prices) + 1)]
    return np.ascontiguousarray(np.stack(plans, axis=1)[:, None, :, :, None])


@kernel
def _solve(
    rates: Rates,
    seat: int,
    standing: np.ndarray,
    margins: np.ndarray,
    discount: float,
    scratch: np.ndarray,
    levels: np.ndarray,
    values: np.ndarray,
) -> None:
    stocks = levels.shape[1]
    pmf, later, value = scratch[0, :stocks], scratch[1], scratch[2, :stocks]
    for period in range(len(levels) - 1, -1, -1):
        best = values[period]
        for stock in range(1, stocks):  # `later` starts with zeros, for sales beyond the stock
            later[stocks + stock], best[stock] = discount * values[period + 1, stock], -np.inf
        for level in range(len(margins) - 1, 0, -1):
            standing[seat] = level
            terms = _period_pmf(rates, period, seat, standing, pmf)
            capped_moment(pmf[:terms], 1, margins[level], value)
            add_shifted(value, pmf[:terms], later, stocks, 1)
            for stock in range(1, stocks):
                if is_as_good(value[stock], best[stock]):
                    levels[period, stock], best[stock] = level, max(value[stock], best[stock])


@inlined
def _period_pmf(rates: Rates, period: int, seat: int, standing: np.ndarray, pmf: np.ndarray) -> int:
    """Like `sales_pmf`, for all the intervals up to the seat's next move together."""
    firms, most = len(standing), len(pmf) - 1
    cheapest, crowd = cheapest_rival(standing, seat, firms), crowding(rates, seat, standing, firms)
    total, terms = 0.0, 1
    pmf[0] = 1.0
    for move in range(period * firms + seat, (period + 1) * firms + seat):
        mean = pair_mean(rates, move, seat, standing[seat], cheapest) / crowd
        total += mean
        if rates.bernoulli:
            if terms <= most:
                pmf[terms], terms = 0.0, terms + 1
            for sales in range(terms - 2, -1, -1):
                pmf[sales + 1] += mean * pmf[sales]
                pmf[sales] *= 1 - mean
    return terms if rates.bernoulli else sales_pmf(total, False, most, pmf)
