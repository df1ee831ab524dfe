"""One firm's problem if its rivals' prices stood to the end (equations 19 and 20, Remark 5.1).

With `i` the sales of a whole period at the price `a`, and `n` the stock,

    Vₜ(n) = maxₐ E[(a − cost) · min(n, i) + δ · Vₜ₊₁((n − i)⁺)]
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import pmf_length, sales_pmf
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
from duopoly_env.solvers.limits import greatest_means
from duopoly_env.solvers.progress import reported, solver_progress

_TERMS_A_SECOND = 3e9  # of the sum above, on one core


class _Problem(NamedTuple):
    rates: Rates
    seat: int
    standing: np.ndarray  # [firm]: the levels
    margins: np.ndarray  # [level]
    discount: float
    unlimited: bool


def sticky_plan(
    market: Market, seat: int, rival_levels: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The best levels and their values, by [period, stock]. Rivals are in their order of moving."""
    levels, values = short_sticky_plan(market, seat, rival_levels)
    if spare := market.opening_stock[seat] + 1 - levels.shape[1]:
        worth = market.salvage[seat] * market.discount ** np.arange(market.horizon)[::-1, None]
        levels = np.pad(levels, [(0, 0), (0, spare)], mode="edge")
        values = np.hstack([values, values[:, -1:] + worth * np.arange(1, spare + 1)])
    return levels, values


def short_sticky_plan(
    market: Market, seat: int, rival_levels: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """`sticky_plan`, up to the most that can be sold. More stock than that changes no price."""
    stocks = saleable_stock(market, seat) + 1
    levels = np.zeros((market.horizon, stocks), np.int16)
    values = np.zeros((market.horizon + 1, stocks))
    # The salvage belongs to the last period, so the period after it sees that much more.
    values[-1] = market.salvage[seat] / market.discount * np.arange(stocks)
    problem = _Problem(
        rates=tabulate(market),
        seat=seat,
        standing=np.roll([0, *rival_levels], seat),
        margins=level_prices(market) - market.cost[seat],
        discount=market.discount,
        unlimited=market.unlimited,
    )
    scratch = np.zeros((3, 2 * stocks))
    periods = max(int(0.2 * market.horizon / sticky_seconds(market, seat)), 1)  # between reports
    for end in reported("UK", range(market.horizon, 0, -periods)):
        _solve(problem, max(end - periods, 0), end, scratch, levels, values)
    return levels, values[:-1]


@lru_cache(maxsize=16)
def sticky_table(market: Market, seat: int) -> np.ndarray:
    """A duopolist's plans for every price of its rival's, as a table for the rules."""
    plans = []
    for level in reported("UK", range(len(market.prices) + 1)):
        with solver_progress(None):
            plans.append(sticky_plan(market, seat, [level])[0])
    return np.ascontiguousarray(np.stack(plans, axis=1)[:, None, :, :, None])


@lru_cache(maxsize=64)
def sticky_seconds(market: Market, seat: int) -> float:
    """Roughly the longest that one plan takes."""
    stock = saleable_stock(market, seat)
    terms = pmf_length(market.firms * greatest_means(market).max(), False, stock)
    return market.horizon * len(market.prices) * stock * (terms + 10) / _TERMS_A_SECOND


@lru_cache(maxsize=64)
def saleable_stock(market: Market, seat: int) -> int:
    """The opening stock, or less if not even the greatest demand of a season would take it."""
    stock = market.opening_stock[seat]
    if market.sales == "bernoulli":
        return min(stock, market.firms * market.horizon)
    return min(stock, pmf_length(greatest_means(market).sum(), False, stock))


@kernel
def _solve(
    problem: _Problem,
    first: int,
    end: int,
    scratch: np.ndarray,
    levels: np.ndarray,
    values: np.ndarray,
) -> None:
    """Solve the periods from `end − 1` down to `first`."""
    stocks, margins = levels.shape[1], problem.margins
    pmf, later, value = scratch[0, : 1 if problem.unlimited else stocks], scratch[1], scratch[2]
    value = value[:stocks]
    for period in range(end - 1, first - 1, -1):
        best = values[period]
        for stock in range(1, stocks):  # `later` starts with zeros, for sales beyond the stock
            later[stocks + stock] = problem.discount * values[period + 1, stock]
            best[stock] = -np.inf
        for level in range(len(margins) - 1, 0, -1):
            terms, mean = _period_pmf(problem, period, level, pmf)
            capped_moment(pmf[:terms], 1, margins[level], value)
            if problem.unlimited:
                value[1] = margins[level] * mean
            add_shifted(value, pmf[:terms], later, stocks, 1)
            for stock in range(1, stocks):
                if is_as_good(value[stock], best[stock]):
                    levels[period, stock], best[stock] = level, max(value[stock], best[stock])


@inlined
def _period_pmf(problem: _Problem, period: int, level: int, pmf: np.ndarray) -> tuple[int, float]:
    """Like `sales_pmf`, for all the intervals up to the seat's next move. It adds their mean."""
    rates, seat, standing = problem.rates, problem.seat, problem.standing
    firms, most = len(standing), len(pmf) - 1
    standing[seat] = level
    cheapest, crowd = cheapest_rival(standing, seat, firms), crowding(rates, seat, standing, firms)
    total, terms = 0.0, 1
    pmf[0] = 1.0
    for move in range(period * firms + seat, (period + 1) * firms + seat):
        mean = pair_mean(rates, move, seat, level, cheapest) / crowd
        total += mean
        if rates.bernoulli:
            if terms <= most:
                pmf[terms], terms = 0.0, terms + 1
            for sales in range(terms - 2, -1, -1):
                pmf[sales + 1] += mean * pmf[sales]
                pmf[sales] *= 1 - mean
    return (terms if rates.bernoulli else sales_pmf(total, False, most, pmf)), total
