"""The demand of Schlosser and Richly (2018)."""

from typing import Literal

import numpy as np
from pydantic import Field

from duopoly_env.markets.checked import Real
from duopoly_env.markets.demand.model import Demand, NonNegative


class PowerDemand(Demand):
    """The paper's demand, which grows less sensitive to the price as the season goes on.

    A lone seller's rate is `1 − exp(−scale · price^(−elasticity + drift · time / horizon))`. Among
    several, each takes a share of that by the weights `1 / (price − substitution · lowest offer)`.

    Args:
        scale: The size of the market.
        elasticity: How fast demand falls with the price, at the start of the season.
        drift: How far the elasticity falls over the season.
        substitution: From 0 to below 1. Near 1, the cheapest firm takes every customer.
        seasonality: Multipliers for equal parts of the season.
        cycle: Multipliers that repeat, one for each period.
        kind: The model's name in a market file.
    """

    kind: Literal["power"] = "power"
    scale: NonNegative = Field(default=1e4, description="size of the market")
    elasticity: Real = Field(
        default=2.5, description="how fast demand falls with the price, at the start"
    )
    drift: Real = Field(default=1.0, description="how far the elasticity falls over the season")
    substitution: Real = Field(
        default=0.8, ge=0, lt=1, description="near 1, the cheapest firm takes every customer"
    )

    def trend(self, progress: np.ndarray, prices: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.scale * prices ** (self.drift * progress - self.elasticity))

    def pull(self, prices: np.ndarray, firm: int, other: int) -> np.ndarray:
        return -np.log(prices[:, None] - self.substitution * prices)
