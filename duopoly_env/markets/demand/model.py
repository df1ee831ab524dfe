"""What a demand model is: how many customers a period would buy from a firm at given prices.

A model writes a firm's rate as `trend(time, price) · base(time, price, cheapest rival) / crowding`,
where the crowding is `1 + Σ exp(a rival's pull − its own pull)` over the rivals with an offer.
That form covers any number of firms, and keeps the tables small enough for a processor's cache.

In every method, `prices` is the grid with 0, for "no offer", in front.
"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from duopoly_env.markets.checked import Extended, OneOrMore, Real

NonNegative = Annotated[Real, Field(ge=0)]


class Demand(Extended):
    """What all demand models share.

    Two lists multiply the rate. The entries of `seasonality` cover equal parts of the season, in
    order. Those of `cycle` cover one period each, and then repeat.
    """

    kind: str
    seasonality: Annotated[tuple[NonNegative, ...], OneOrMore] = Field(
        default=(1.0,), min_length=1, description="multipliers for equal parts of the season"
    )
    cycle: Annotated[tuple[NonNegative, ...], OneOrMore] = Field(
        default=(1.0,), min_length=1, description="multipliers that repeat, one for each period"
    )

    def newer_keys(self) -> dict[str, Any]:
        return {"cycle": (1.0,)}

    def check_firms(self, firms: int) -> None:
        """Raise `InputError` if the settings do not suit this number of firms."""

    def multipliers(self, times: np.ndarray, horizon: int) -> np.ndarray:
        """The seasonality times the cycle, for intervals that start at these times."""
        part = part_of_season(times / horizon, len(self.seasonality))
        in_cycle = times.astype(int) % len(self.cycle)
        return np.take(self.seasonality, part) * np.take(self.cycle, in_cycle)

    def trend(self, progress: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Axes [move, own price], or of length one. `progress` is a column of time / horizon."""
        return np.ones((1, 1))

    def base(self, prices: np.ndarray, firm: int) -> np.ndarray:
        """Axes [move, own price, cheapest rival's price], or of length one."""
        return np.ones((1, 1, 1))

    def base_by_move(self, progress: np.ndarray, prices: np.ndarray, firm: int) -> np.ndarray:
        """`base`, for a model that must know time / horizon of each move."""
        return self.base(prices, firm)

    def pull(self, prices: np.ndarray, firm: int, other: int) -> np.ndarray:
        """The log weight of `other` among the customers of `firm`: [its price, lowest price]."""
        return np.full((1, 1), 0.0 if other == firm else -np.inf)


def part_of_season(progress: np.ndarray, parts: int) -> np.ndarray:
    """In which of some equal parts of the season each time / horizon lies."""
    return np.minimum((progress * parts + 1e-9).astype(int), parts - 1)


def place(time: float, price: float, rival: float) -> str:
    """Where in a demand table something is wrong, in words."""
    offer = f"{rival:g}" if rival else "0 (no offer)"
    return f"at time {time:g}, price {price:g} and rival price {offer}"
