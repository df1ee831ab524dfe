"""Multinomial logit demand."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from duopoly_env.errors import InputError
from duopoly_env.markets.checked import OneOrMore, Real
from duopoly_env.markets.demand.model import Demand, NonNegative


class LogitDemand(Demand):
    """Each customer chooses one of the offers, or buys nothing.

    An offer has the weight `exp(quality − sensitivity · price)`, and nothing has `exp(outside)`.

    Args:
        arrivals: The mean number of customers in a period.
        quality: The utility of a free item: one number, or one for each firm.
        outside: The utility of buying nothing.
        sensitivity: The utility lost for each unit of price.
        seasonality: Multipliers for equal parts of the season.
        cycle: Multipliers that repeat, one for each period.
        kind: The model's name in a market file.
    """

    kind: Literal["logit"] = "logit"
    arrivals: NonNegative = Field(default=1.0, description="customers a period")
    quality: Annotated[tuple[Real, ...], OneOrMore] = Field(
        default=(4.0,), description="one number, or one for each firm"
    )
    outside: Real = Field(default=0.0, description="utility of buying nothing")
    sensitivity: NonNegative = Field(
        default=0.02, description="utility lost for each unit of price"
    )

    def check_firms(self, firms: int) -> None:
        if len(self.quality) not in (1, firms):
            raise InputError(f"quality: give one number, or one for each of the {firms} firms")

    def base(self, prices: np.ndarray, firm: int) -> np.ndarray:
        utility = self._utility(prices, firm)
        return self.arrivals * np.exp(utility - np.logaddexp(utility, self.outside))[None]

    def pull(self, prices: np.ndarray, firm: int, other: int) -> np.ndarray:
        utility = self._utility(prices, other)
        return np.logaddexp(utility, self.outside) if other == firm else utility

    def _utility(self, prices: np.ndarray, firm: int) -> np.ndarray:
        return self.quality[firm % len(self.quality)] - self.sensitivity * prices[:, None]
