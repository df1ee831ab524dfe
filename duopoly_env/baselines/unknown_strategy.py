"""UK, which knows nothing of its rivals but their prices."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from duopoly_env.agent import BatchAgent, look_up
from duopoly_env.markets import Market
from duopoly_env.solvers import sticky_plan, sticky_table

_MOST_TABLE_WORK = 1e8  # periods × stock × prices²
_CACHE_BYTES = 64e6


class UnknownStrategy(BatchAgent):
    """UK: plan as if the rivals' prices would stand to the end.

    Schlosser and Richly (2018), equations 19 and 20, and Remark 5.1. A small duopoly is solved
    ahead. Otherwise each vector of rivals' prices is solved when it is first met.
    """

    memoryless = True

    @property
    def table(self) -> np.ndarray | None:
        market = self.market
        work = market.horizon * market.opening_stock[self.seat] * len(market.prices) ** 2
        small = market.firms == 2 and work <= _MOST_TABLE_WORK
        return sticky_table(market, self.seat) if small else None

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        if (table := self.table) is not None:
            return look_up(table, self.layout, observations)
        seen, plan = self.layout.read(observations), _planner(self.market, self.seat)
        rows = zip(
            seen.rival_levels.tolist(), seen.period.tolist(), seen.stock.tolist(), strict=True
        )
        return np.maximum([plan(*levels)[period, stock] - 1 for levels, period, stock in rows], 0)

    def policy(self, period: int) -> np.ndarray:
        return sticky_table(self.market, self.seat)[period]


@lru_cache(maxsize=32)
def _planner(market: Market, seat: int) -> Callable[..., np.ndarray]:
    """A function from the rivals' levels to the plan, which remembers the most recent plans."""
    plan_bytes = 2 * market.horizon * (market.opening_stock[seat] + 1) + 500

    @lru_cache(maxsize=max(int(_CACHE_BYTES / plan_bytes), len(market.prices) + 1))
    def plan(*rival_levels: int) -> np.ndarray:
        return sticky_plan(market, seat, rival_levels)[0]

    return plan
