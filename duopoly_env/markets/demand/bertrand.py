"""Bertrand's demand for identical products."""

from typing import Literal

import numpy as np
from pydantic import Field

from duopoly_env.markets.demand.model import Demand, NonNegative


class BertrandDemand(Demand):
    """The cheapest firm sells at the rate `intercept − slope · price`, or else zero.

    Firms that tie for the lowest price split that equally, and the others sell nothing.

    Args:
        intercept: The customers in a period if the price were zero.
        slope: The customers lost for each unit of price.
        seasonality: Multipliers for equal parts of the season.
        cycle: Multipliers that repeat, one for each period.
        kind: The model's name in a market file.
    """

    kind: Literal["bertrand"] = "bertrand"
    intercept: NonNegative = Field(default=1.0, description="customers a period if it were free")
    slope: NonNegative = Field(default=0.0025, description="customers lost for each unit of price")

    def base(self, prices: np.ndarray, firm: int) -> np.ndarray:
        own = prices[:, None]
        cheapest = (own <= prices) | (prices == 0)
        return (cheapest * np.maximum(self.intercept - self.slope * own, 0))[None]

    def pull(self, prices: np.ndarray, firm: int, other: int) -> np.ndarray:
        return np.where((prices[:, None] == prices) | (other == firm), 0.0, -np.inf)
