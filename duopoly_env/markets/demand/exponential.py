"""Log-linear demand, as a Poisson regression fits it."""

from typing import Literal

import numpy as np
from pydantic import Field

from duopoly_env.markets.checked import Real
from duopoly_env.markets.demand.model import Demand


class ExponentialDemand(Demand):
    """The rate is `exp(intercept − slope · price + cross · cheapest rival's price)`.

    A rival with no offer counts at the market's highest price.

    Args:
        intercept: The logarithm of the customers in a period if every price were zero.
        slope: How far that logarithm falls for each unit of the firm's own price.
        cross: How far it rises for each unit of the cheapest rival's price.
        seasonality: Multipliers for equal parts of the season.
        cycle: Multipliers that repeat, one for each period.
        kind: The model's name in a market file.
    """

    kind: Literal["exponential"] = "exponential"
    intercept: Real = Field(default=0.0, description="log of customers a period if all were free")
    slope: Real = Field(default=0.01, description="its fall for each unit of own price")
    cross: Real = Field(default=0.002, description="its rise for each unit of a rival's price")

    def base(self, prices: np.ndarray, firm: int) -> np.ndarray:
        rival = np.where(prices > 0, prices, prices[-1])
        return np.exp(self.intercept - self.slope * prices[:, None] + self.cross * rival)[None]
