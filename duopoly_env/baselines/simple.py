"""Rules of thumb."""

from bisect import bisect_right

import numpy as np

from duopoly_env.agent import TableAgent
from duopoly_env.engine import AT_RANDOM
from duopoly_env.errors import InputError
from duopoly_env.markets import Market, nearest_action


class Fixed(TableAgent):
    """Always the grid's nearest price to `price`, which is by default the middle one."""

    def __init__(self, market: Market, seat: int, price: float | None = None) -> None:
        super().__init__(market, seat)
        self._level = (len(market.prices) + 1) // 2
        if price is not None:
            self._level = _level_of(market, "price", price)

    @property
    def table(self) -> np.ndarray:
        return np.full((1,) * 5, self._level, np.int16)


class Undercut(TableAgent):
    """One step below the cheapest rival, and the highest price when no rival has an offer.

    It stops at `floor`, which is by default the lowest price above its cost.
    """

    def __init__(self, market: Market, seat: int, floor: float | None = None) -> None:
        super().__init__(market, seat)
        highest = len(market.prices)
        lowest = bisect_right(market.prices, market.cost[seat]) + 1
        if floor is not None:
            lowest = _level_of(market, "floor", floor)
        self._levels = np.clip([highest, *range(highest)], lowest, highest).astype(np.int16)

    @property
    def table(self) -> np.ndarray:
        return self._levels.reshape(1, 1, -1, 1, 1)


class Random(TableAgent):
    """Every price is equally likely at every move."""

    @property
    def table(self) -> np.ndarray:
        return np.full((1,) * 5, AT_RANDOM, np.int16)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return self.rng.integers(len(self.market.prices), size=len(observations))

    def policy(self, period: int) -> np.ndarray:
        return np.full((1, 1, 1, 1, len(self.market.prices)), 1 / len(self.market.prices))


def _level_of(market: Market, option: str, price: float) -> int:
    if not market.prices[0] <= price <= market.prices[-1]:
        raise InputError(
            f"{option} must be from {market.prices[0]:g} to {market.prices[-1]:g}, as the "
            f"market's prices are, not {price:g}"
        )
    return nearest_action(market.prices, price) + 1
