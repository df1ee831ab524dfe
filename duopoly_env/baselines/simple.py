"""Rules of thumb."""

from bisect import bisect_right
from numbers import Real

import numpy as np

from duopoly_env.agent import TableAgent
from duopoly_env.engine import AT_RANDOM
from duopoly_env.errors import InputError
from duopoly_env.markets import Market, MarketLike, nearest_action


class Fixed(TableAgent):
    """Always the same price: `aₜ = price`. Its spec is `fixed` or `fixed:price=200`.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        seat: The agent's seat. Seat 0 moves first.
        price: It sets the nearest of the market's prices. By default, it sets the middle one.
    """

    def __init__(
        self, market: MarketLike = "default", seat: int = 0, price: float | None = None
    ) -> None:
        super().__init__(market, seat)
        self._level = (len(self.market.prices) + 1) // 2
        if price is not None:
            self._level = _level_of(self.market, "price", price)

    @property
    def table(self) -> np.ndarray:
        return np.full((1,) * 5, self._level, np.int16)


class Undercut(TableAgent):
    """One step below the cheapest rival. Its spec is `undercut` or `undercut:floor=100`.

    It sets `max(floor, the next price below the rival's)`, and the highest price when no rival has
    an offer.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        seat: The agent's seat. Seat 0 moves first.
        floor: The lowest price that it sets. By default, that is the lowest at which a sale earns
            more than the item would as a leftover: the lowest above `cost + salvage`.
    """

    def __init__(
        self, market: MarketLike = "default", seat: int = 0, floor: float | None = None
    ) -> None:
        super().__init__(market, seat)
        market, highest = self.market, len(self.market.prices)
        lowest = bisect_right(market.prices, market.cost[self.seat] + market.salvage[self.seat]) + 1
        if floor is not None:
            lowest = _level_of(market, "floor", floor)
        self._levels = np.clip([highest, *range(highest)], lowest, highest).astype(np.int16)

    @property
    def table(self) -> np.ndarray:
        return self._levels.reshape(1, 1, -1, 1, 1)


class Random(TableAgent):
    """Each of the `K` prices has the chance `1 / K` at every move. Its spec is `random`.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        seat: The agent's seat. Seat 0 moves first.
    """

    @property
    def table(self) -> np.ndarray:
        return np.full((1,) * 5, AT_RANDOM, np.int16)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return self.rng.integers(len(self.market.prices), size=len(observations))

    def policy(self, period: int) -> np.ndarray:
        return np.full((1, 1, 1, 1, len(self.market.prices)), 1 / len(self.market.prices))


def _level_of(market: Market, option: str, price: float) -> int:
    if not isinstance(price, Real):
        raise InputError(f"{option} must be a number, not {price!r}")
    if not market.prices[0] <= price <= market.prices[-1]:
        raise InputError(
            f"{option} must be from {market.prices[0]:g} to {market.prices[-1]:g}, as the "
            f"market's prices are, not {price:g}"
        )
    return nearest_action(market.prices, price) + 1
