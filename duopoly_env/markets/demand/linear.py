"""Linear demand for products that differ."""

from typing import Literal

import numpy as np
from pydantic import Field

from duopoly_env.markets.checked import Real
from duopoly_env.markets.demand.model import Demand, NonNegative


class LinearDemand(Demand):
    """The rate is `intercept − slope · price + cross · cheapest rival's price`, or else zero.

    A rival with no offer, or priced out of the market, counts at the price at which its own
    demand would just be zero.

    Args:
        intercept: The customers in a period if every price were zero.
        slope: The customers lost for each unit of the firm's own price.
        cross: The customers won for each unit of the cheapest rival's price.
        seasonality: Multipliers for equal parts of the season.
        cycle: Multipliers that repeat, one for each period.
        kind: The model's name in a market file.
    """

    kind: Literal["linear"] = "linear"
    intercept: NonNegative = Field(default=0.6, description="customers a period if all were free")
    slope: Real = Field(
        default=0.003, gt=0, description="customers lost for each unit of own price"
    )
    cross: NonNegative = Field(
        default=0.001, description="customers won for each unit of a rival's price"
    )

    def base(self, prices: np.ndarray, firm: int) -> np.ndarray:
        own = prices[:, None]
        choke = (self.intercept + self.cross * own) / self.slope
        rival = np.where(prices > 0, np.minimum(prices, choke), choke)
        return np.maximum(self.intercept - self.slope * own + self.cross * rival, 0)[None]
