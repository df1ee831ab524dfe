"""UK, which knows nothing of its rivals but their prices."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from duopoly_env.agent import BatchAgent, look_up
from duopoly_env.errors import warn
from duopoly_env.markets import Market, MarketLike
from duopoly_env.solvers import (
    duration,
    saleable_stock,
    short_sticky_plan,
    sticky_seconds,
    sticky_table,
)

_MOST_TABLE_WORK = 1e8  # periods × stock × prices²
_CACHE_BYTES = 64e6
_LONG_SECONDS = 30


class UnknownStrategy(BatchAgent):
    """UK: plan as if the rivals' prices would stand to the end. Its spec is `uk`.

    These are equations 19 and 20 of Schlosser and Richly (2018). With its stock `n`, the rival's
    price `p`, and its sales `i` in a period at those two prices, it takes the price `a` of

        Vₜ(n, p) = maxₐ E[(a − cost) · min(n, i) + δ · Vₜ₊₁((n − i)⁺, p)]

    Each `p` is a small problem of its own, so it plays among any number of firms (Remark 5.1). A
    small duopoly is solved ahead. Otherwise, the rivals' prices are solved for when first met.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        seat: The agent's seat. Seat 0 moves first.
    """

    memoryless = True

    def __init__(self, market: MarketLike = "default", seat: int = 0) -> None:
        super().__init__(market, seat)
        seconds, prices = sticky_seconds(self.market, self.seat), len(self.market.prices)
        if seconds * prices > _LONG_SECONDS:
            warn(
                f"in this market, UK may take up to {duration(seconds)} to plan for each price "
                f"that its rivals set, and so {duration(seconds * prices)} for all {prices}: less "
                "stock, less demand or fewer prices would be quicker"
            )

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
        stocks = np.minimum(seen.stock, saleable_stock(self.market, self.seat))
        rows = zip(seen.rival_levels.tolist(), seen.period.tolist(), stocks.tolist(), strict=True)
        return np.maximum([plan(*levels)[period, stock] - 1 for levels, period, stock in rows], 0)

    def policy(self, period: int) -> np.ndarray:
        return sticky_table(self.market, self.seat)[period]


@lru_cache(maxsize=32)
def _planner(market: Market, seat: int) -> Callable[..., np.ndarray]:
    """A function from the rivals' levels to the plan, which remembers the most recent plans."""
    plan_bytes = 2 * market.horizon * (saleable_stock(market, seat) + 1) + 500

    @lru_cache(maxsize=max(int(_CACHE_BYTES / plan_bytes), len(market.prices) + 1))
    def plan(*rival_levels: int) -> np.ndarray:
        return short_sticky_plan(market, seat, rival_levels)[0]

    return plan
