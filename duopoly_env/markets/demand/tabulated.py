"""A user's own demand function, kept as a table."""

import base64
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from duopoly_env.errors import InputError
from duopoly_env.markets.demand.model import Demand, place
from duopoly_env.user_code import loaded


@dataclass(frozen=True)
class FunctionInFile:
    """A demand function that a market file names. It is loaded only while it is tabulated."""

    path: Path
    name: str


class TabulatedDemand(Demand):
    """A user's function, called once for every time and pair of prices of one market.

    It holds numbers only, so it goes to other processes and into saved files without the code.
    """

    MOST_CALLS: ClassVar[int] = 50_000_000

    kind: Literal["function"] = "function"
    function: str = Field(description="file.py:name of rate(time, price, rival_price)")
    times: tuple[float, ...] = Field(repr=False)
    prices: tuple[float, ...] = Field(repr=False)
    rates: str = Field(repr=False)  # [time, price, rival's price] as float64, zlib and base64

    @classmethod
    def of(
        cls,
        function: Callable[..., Any] | FunctionInFile,
        times: list[float],
        prices: tuple[float, ...],
        **rest: Any,
    ) -> Self:
        """Tabulate `function(time, price, rival_price)`."""
        if isinstance(function, FunctionInFile):
            with loaded(function.path, function.name) as found:
                if not callable(found):
                    raise InputError(f"{function.name} in {function.path} is not a function")
                return cls.of(found, times, prices, **rest)
        if (calls := len(times) * len(prices) * (len(prices) + 1)) > cls.MOST_CALLS:
            raise InputError(
                f"the function would be called {calls:,} times, and the limit is "
                f"{cls.MOST_CALLS:,}: use fewer periods or prices"
            )
        rates = np.empty((len(times), len(prices), len(prices) + 1), "<f8")
        for time, table in zip(times, rates, strict=True):
            for price, row in zip(prices, table, strict=True):
                row[:] = [_call(function, time, price, rival) for rival in (0.0, *prices)]
        packed = base64.b64encode(zlib.compress(rates.tobytes(), 1)).decode()
        rest.setdefault("function", getattr(function, "__name__", "function"))
        return cls(times=tuple(times), prices=prices, rates=packed, **rest)

    @model_validator(mode="after")
    def _readable(self) -> Self:
        try:
            _ = self._table
        except (ValueError, zlib.error) as error:
            raise InputError(f"the table of rates is damaged: {error}") from None
        return self

    @property
    def _table(self) -> np.ndarray:
        flat = np.frombuffer(zlib.decompress(base64.b64decode(self.rates)), "<f8")
        return flat.reshape(len(self.times), len(self.prices), len(self.prices) + 1)

    def base(self, prices: np.ndarray, firm: int) -> np.ndarray:
        return self._table


def _call(function: Callable[..., Any], time: float, price: float, rival: float) -> float:
    try:
        return float(function(time, price, rival))
    except Exception as error:
        raise InputError(
            f"the function failed {place(time, price, rival)}: {type(error).__name__}: {error}"
        ) from error
