"""What two firms earn when they compete: the zero of the collusion index."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from duopoly_env.markets import Market, tabulate
from duopoly_env.solvers.arithmetic import TIE
from duopoly_env.solvers.exact import joint_profit, profits
from duopoly_env.solvers.induction import Goal
from duopoly_env.solvers.limits import check_solvable
from duopoly_env.solvers.sticky import sticky_table


class Competition(NamedTuple):
    """A way of competing, by its name in a report, and the two firms' profits in it, added."""

    name: str
    profit: float


@lru_cache(maxsize=64)
def competition(market: Market) -> Competition:
    """FK against FK, where that is defined.

    With simultaneous moves and unlimited stock, each period is a game of its own, and the firms
    play its equilibrium. If there is stock, or a period has no pure equilibrium, both play UK.
    """
    if not market.simultaneous:
        return Competition("FK", joint_profit(market, Goal.OWN_PROFIT))
    check_solvable(market, "the competitive profit", 10 * len(market.prices), any_moves=True)
    if market.unlimited:
        by_period = [one_shot(market, period).profit for period in range(market.horizon)]
        if np.isfinite(by_period).all():
            worth = market.discount ** np.arange(market.horizon)
            return Competition("the one-shot equilibrium", float(worth @ by_period))
    policies = [sticky_table(market, seat).__getitem__ for seat in range(2)]
    return Competition("UK", float(profits(market, policies).sum()))


class OneShot(NamedTuple):
    """An equilibrium of one period: the two firms' profits added, and their actions by seat."""

    profit: float
    actions: tuple[int, int]


def one_shot(market: Market, period: int) -> OneShot:
    """A period's pure equilibrium with the least joint profit, which is infinite if it has none."""
    rates, move = tabulate(market), 2 * period + 1
    means = rates.trend[move, :, 1:, None] * rates.base[min(move, len(rates.base) - 1), :, 1:, 1:]
    earned = means * np.subtract(market.prices, np.reshape(market.cost, (2, 1)))[..., None]
    best = earned.max(axis=1, keepdims=True)  # of [firm, its action, the other's action]
    content = earned >= best - TIE * abs(best)
    joint = np.where(content[0] & content[1].T, earned[0] + earned[1].T, np.inf)
    return OneShot(float(joint.min()), divmod(int(joint.argmin()), len(joint)))
