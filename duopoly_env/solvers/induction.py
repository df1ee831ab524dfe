"""Backward induction over a duopoly's moves, with each seat optimising or following a policy."""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import thread_count, threaded_map
from duopoly_env.engine import pmf_length
from duopoly_env.errors import UnsolvableError
from duopoly_env.markets import Market, level_prices, tabulate
from duopoly_env.solvers.step import (
    LEFTOVER,
    Choice,
    Interval,
    Workspace,
    step_back,
    workspace,
)

MOST_BYTES = 4e9

Policy = Callable[[int], np.ndarray]
"""A memoryless policy. For a period it gives int16 levels by [standing level, rival's level, stock,
rival's stock], or float chances with one more axis, [action]. Axes may have length one."""

_NO_LEVELS = np.empty((0, 0, 0, 0), np.int16)
_NO_CHANCES = np.empty((0, 0, 0, 0, 0))


class Goal(Enum):
    """What a seat that follows no policy maximises."""

    OWN_PROFIT = auto()
    JOINT_PROFIT = auto()


class Stage(NamedTuple):
    """A move, solved. Each firm's values are discounted to its own period of that moment."""

    period: int
    seat: int
    levels: np.ndarray  # as a policy gives them
    values: np.ndarray  # [mover or rival, measure, and then the axes of `levels`]


def check_solvable(market: Market, what: str, planes: float) -> None:
    """Refuse an oligopoly, or work that keeps too many `planes` of stocks for each price."""
    if market.firms != 2:
        raise UnsolvableError(f"{what} needs exactly two firms, and this market has {market.firms}")
    pad = most_sales(market)
    plane = (pad + market.opening_stock[0] + 1) * (pad + market.opening_stock[1] + 1)
    if (needed := 8 * planes * (len(market.prices) + 1) * plane) > MOST_BYTES:
        raise UnsolvableError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory on this market, and the limit is "
            f"{MOST_BYTES / 1e9:g} GB: use less stock, fewer prices or a shorter horizon"
        )


def most_sales(market: Market, move: int | None = None) -> int:
    """The most sales of one firm that a solver reckons with, in a move's interval or in any."""
    means = _greatest_means(market)
    mean = means.max() if move is None else means[move]
    return pmf_length(mean, market.sales == "bernoulli", max(market.opening_stock)) - 1


@lru_cache(maxsize=64)
def _greatest_means(market: Market) -> np.ndarray:
    rates = tabulate(market)
    return (rates.trend[: -market.firms] * rates.base.max(axis=3)).max(axis=(1, 2))


def induct(market: Market, plans: Sequence[Policy | Goal], measures: int = 1) -> Iterator[Stage]:
    """Solve the moves from the last to the first, for the first `measures` of the measures."""
    check_solvable(market, "an exact solution", planes=10 * measures)
    rates, pad, levels = tabulate(market), most_sales(market), len(market.prices) + 1
    margins = level_prices(market) - np.array(market.cost)[:, None]
    seats = [
        ((market.opening_stock[s], market.opening_stock[1 - s]), margins[[s, 1 - s]])
        for s in range(2)
    ]
    threads = min(
        thread_count(),
        1 + levels**2 * market.opening_stock[0] * market.opening_stock[1] // 100_000,
        8,
    )
    shares = [np.arange(thread, levels, threads) for thread in range(threads)]
    jobs = [[(s, workspace(stocks, levels, measures, pad)) for s in shares] for stocks, _ in seats]

    values = _final_values(market, measures)
    with threaded_map(threads) as run:
        for move in reversed(range(2 * market.horizon)):
            period, seat = divmod(move, 2)
            choice = _choice(market, plans[seat], period, seat)
            standing = max(len(choice.levels), len(choice.chances))
            check_solvable(market, "an exact solution", planes=measures * (6 + 4 * standing))
            after = _as_planes(values, market.discount if move else 1.0, pad)
            stocks, margins = seats[seat]
            values = np.empty((2, measures, standing, levels, stocks[0] + 1, stocks[1] + 1))
            interval = Interval(rates, move, stocks, margins, pad, after)
            run(partial(_step, interval, choice, values), jobs[seat])
            values[..., 0] = values[..., :1, :, 0]  # a rival that has sold out has no offer
            if isinstance(plans[seat], Goal):
                choice.levels[..., 0] = choice.levels[:, :1, :, 0]
            yield Stage(period, seat, choice.levels, values)


def _step(
    interval: Interval, choice: Choice, out: np.ndarray, job: tuple[np.ndarray, Workspace]
) -> None:
    step_back(interval, choice, *job, out)


def _final_values(market: Market, measures: int) -> np.ndarray:
    """The values at the season's end, as if seat 0 were to move."""
    stocks = np.indices((market.opening_stock[0] + 1, market.opening_stock[1] + 1))
    values = np.zeros((2, measures, 1, len(market.prices) + 1, *stocks.shape[1:]))
    values[:, LEFTOVER:] = stocks[:, None, None, None]
    return values


def given_choice(policy: np.ndarray) -> Choice:
    """One period of a policy, as compiled code reads it."""
    if policy.ndim == 5:
        return Choice((0.0, 0.0), _NO_LEVELS, np.require(policy, float, ["C", "W"]))
    return Choice((0.0, 0.0), np.require(policy, np.int16, ["C", "W"]), _NO_CHANCES)


def _choice(market: Market, plan: Policy | Goal, period: int, seat: int) -> Choice:
    if not isinstance(plan, Goal):
        return given_choice(plan(period))
    goal = (1.0, 0.0)
    if plan is Goal.JOINT_PROFIT:  # when seat 0 moves, seat 1 is still in the period before
        goal = (market.discount if seat == 0 and period > 0 else 1.0, 1.0)
    shape = (
        1,
        len(market.prices) + 1,
        market.opening_stock[seat] + 1,
        market.opening_stock[1 - seat] + 1,
    )
    return Choice(goal, np.zeros(shape, np.int16), _NO_CHANCES)


def _as_planes(values: np.ndarray, discount: float, pad: int) -> np.ndarray:
    """The next move's values as the present mover sees them: see `Interval.after`."""
    turned = values[::-1].swapaxes(-1, -2)
    planes = np.empty((*turned.shape[:4], pad + turned.shape[4], pad + turned.shape[5]))
    planes[..., pad:, pad:] = turned
    planes[..., pad:, :pad] = turned[..., :1]
    planes[..., :pad, :] = planes[..., pad : pad + 1, :]
    if discount < 1:  # the rival's next move opens its next period
        for measure, factor in enumerate((discount, discount**2)[: planes.shape[1]]):
            planes[1, measure] *= factor
    return planes.reshape(*turned.shape[:4], -1)
