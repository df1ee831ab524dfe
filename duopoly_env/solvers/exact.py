"""What backward induction yields: the equilibrium, best responses, the cartel, exact outcomes."""

from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np

from duopoly_env.markets import Market
from duopoly_env.solvers.induction import Goal, Plan, Policy, final_values, induct
from duopoly_env.solvers.interval import LEFTOVER, PROFIT, SQUARE
from duopoly_env.solvers.limits import check_fk_is_defined, check_solvable
from duopoly_env.solvers.repeated import repeated_profits


class SubgamePerfect(NamedTuple):
    """The subgame-perfect solution (equations 7 to 11), by seat."""

    tables: tuple[np.ndarray, ...]  # [period, 1, rival's level, stock, rival's stock]
    values: tuple[np.ndarray, ...]  # [period, rival's level, stock, rival's stock], to the horizon


class Moments(NamedTuple):
    """A season's expected outcome. Each field has the axis [seat]."""

    profit: np.ndarray
    std: np.ndarray
    leftover: np.ndarray


@lru_cache(maxsize=8)
def equilibrium(market: Market) -> SubgamePerfect:
    """Both firms' prices and values when each sees everything."""
    check_fk_is_defined(market, "FK")
    check_solvable(market, "FK", planes=2.5 * market.horizon + 10)
    tables = tuple(_blank_table(market, seat) for seat in range(2))
    values = tuple(np.zeros((market.horizon + 1, *table.shape[2:])) for table in tables)
    for seat, final in enumerate(final_values(market)[:, PROFIT, 0]):
        # The salvage belongs to the last period, so the period after it sees that much more.
        values[seat][-1] = (final.mT if seat else final) / market.discount
    for stage in induct(market, [Goal.OWN_PROFIT] * 2, what="FK"):
        tables[stage.seat][stage.period] = stage.levels
        values[stage.seat][stage.period] = stage.values[0, PROFIT, 0]
    return SubgamePerfect(tables, values)


def against(rival: Plan, seat: int, plan: Plan = Goal.OWN_PROFIT) -> list[Any]:
    """The plans of both seats, with `plan` in `seat`."""
    return [rival, plan] if seat else [plan, rival]


def best_response(market: Market, rival: Policy, seat: int) -> np.ndarray:
    """The table of levels that earns `seat` the most against the rival's policy."""
    what = "a best response"
    check_solvable(market, what, planes=market.horizon / 4 + 10, any_moves=True)
    table = _blank_table(market, seat)
    for stage in induct(market, against(rival, seat), what=what):
        if stage.seat == seat:
            if (standing := len(stage.levels)) > table.shape[1]:  # only with simultaneous moves
                check_solvable(market, what, market.horizon / 4 * standing, any_moves=True)
                table = table.repeat(standing, axis=1)
            table[stage.period] = stage.levels
    return table


def profits(market: Market, plans: Sequence[Plan]) -> np.ndarray:
    """Each seat's expected profit."""
    goals = [plan for plan in plans if isinstance(plan, Goal)]
    if market.simultaneous and market.unlimited and goals in ([], [Goal.OWN_PROFIT]):
        # Only the solvers for hidden stock make choices of their own, and they refuse this market.
        return repeated_profits(market, cast(Sequence[Policy | Goal], plans))
    return _opening_values(market, plans, measures=1)[:, PROFIT]


def best_profit(market: Market, rival: Policy, seat: int) -> float:
    """The most that `seat` can earn against the rival's policy: its ceiling."""
    return float(profits(market, against(rival, seat))[seat])


def moments(market: Market, policies: Sequence[Policy]) -> Moments:
    """The exact outcome of two policies."""
    values = _opening_values(market, policies, measures=3)
    variance = np.maximum(values[:, SQUARE] - values[:, PROFIT] ** 2, 0)
    return Moments(values[:, PROFIT], np.sqrt(variance), values[:, LEFTOVER])


@lru_cache(maxsize=64)
def joint_profit(market: Market, goal: Goal) -> float:
    """The two firms' profits added, in the equilibrium or as a cartel."""
    return float(profits(market, [goal, goal]).sum())


def _opening_values(market: Market, plans: Sequence[Plan], measures: int) -> np.ndarray:
    first = deque(induct(market, plans, measures), maxlen=1).pop()
    return first.values[:, :, 0, 0, -1, -1]


def _blank_table(market: Market, seat: int) -> np.ndarray:
    stocks = market.opening_stock[seat] + 1, market.opening_stock[1 - seat] + 1
    return np.zeros((market.horizon, 1, len(market.prices) + 1, *stocks), np.int16)
