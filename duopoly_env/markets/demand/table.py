"""Demand that is written out as a table."""

from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from duopoly_env.errors import InputError
from duopoly_env.markets.demand.model import Demand, part_of_season

Table = tuple[tuple[tuple[float, ...], ...], ...]

_AXES = "[part of the season][price][rival's price, with no offer first]"


class TableDemand(Demand):
    """The rate is looked up by the part of the season, the price and the cheapest rival's price.

    Args:
        rates: A table for each of some equal parts of the season. It has a row for each of the
            market's prices. A row has an entry for a rival with no offer, and then for each price.
        seasonality: Multipliers for equal parts of the season.
        cycle: Multipliers that repeat, one for each period.
        kind: The model's name in a market file.
    """

    kind: Literal["table"] = "table"
    rates: Table = Field(repr=False, description=f"by {_AXES}")

    @field_validator("rates", mode="before")
    @classmethod
    def _has_three_axes(cls, given: object) -> object:
        try:
            rates = np.array(given)
        except ValueError:
            raise InputError("all rows must be equally long, and all tables too") from None
        if rates.ndim != 3 or rates.dtype.kind not in "fiu" or not rates.size:
            raise InputError(f"should be numbers by {_AXES}, not {given!r:.60}")
        return rates.tolist()

    def base_by_move(self, progress: np.ndarray, prices: np.ndarray, firm: int) -> np.ndarray:
        rates, count = np.array(self.rates), len(prices) - 1
        if rates.shape[1:] != (count, count + 1):
            raise InputError(
                f"demand: with {count} prices, each table of rates needs {count} rows of "
                f"{count + 1} entries, the first for a rival with no offer, not "
                f"{rates.shape[1]} rows of {rates.shape[2]}"
            )
        return rates if len(rates) == 1 else rates[part_of_season(progress, len(rates))]
