"""Demand models: how many customers a period would buy from a firm, at given prices.

A model writes a firm's rate as `trend(time, price) · base(time, price, cheapest rival) / crowding`,
where the crowding is `1 + Σ exp(a rival's pull − its own pull)` over the rivals with an offer.
That form covers any number of firms, and keeps the tables small enough for a processor's cache.

In every method, `prices` is the grid with 0, for "no offer", in front.
"""

import base64
import zlib
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from duopoly_env.errors import InputError, unknown
from duopoly_env.markets.checked import Checked, OneOrMore, Real, tidy_choice

NonNegative = Annotated[Real, Field(ge=0)]


class Demand(Checked):
    """What all demand models share.

    `seasonality` multiplies the rate. Its entries cover equal parts of the season, in order.
    """

    kind: str
    seasonality: Annotated[tuple[NonNegative, ...], OneOrMore] = Field(
        default=(1.0,), min_length=1, description="multipliers for equal parts of the season"
    )

    def trend(self, progress: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Axes [move, own price], or of length one. `progress` is a column of time / horizon."""
        return np.ones((1, 1))

    def base(self, prices: np.ndarray, firm: int) -> np.ndarray:
        """Axes [move, own price, cheapest rival's price], or of length one."""
        return np.ones((1, 1, 1))

    def pull(self, prices: np.ndarray, firm: int, other: int) -> np.ndarray:
        """The log weight of `other` among the customers of `firm`: [its price, lowest price]."""
        return np.full((1, 1), 0.0 if other == firm else -np.inf)


class PowerDemand(Demand):
    """The paper's demand: `(1 − exp(−scale · price^(−elasticity + drift · time / horizon)))`,
    shared among the offers by the weights `1 / (price − substitution · lowest offer)`.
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


class LogitDemand(Demand):
    """`arrivals` customers a period choose by the weights `exp(quality − sensitivity · price)`,
    or buy nothing with the weight `exp(outside)`.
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

    def base(self, prices: np.ndarray, firm: int) -> np.ndarray:
        utility = self._utility(prices, firm)
        return self.arrivals * np.exp(utility - np.logaddexp(utility, self.outside))[None]

    def pull(self, prices: np.ndarray, firm: int, other: int) -> np.ndarray:
        utility = self._utility(prices, other)
        return np.logaddexp(utility, self.outside) if other == firm else utility

    def _utility(self, prices: np.ndarray, firm: int) -> np.ndarray:
        return self.quality[firm % len(self.quality)] - self.sensitivity * prices[:, None]


class LinearDemand(Demand):
    """`intercept − slope · price + cross · cheapest rival's price`, and never below zero.

    A rival with no offer, or priced out of the market, counts at the price at which its own
    demand would just be zero.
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
        function: Callable[..., Any],
        times: list[float],
        prices: tuple[float, ...],
        **rest: Any,
    ) -> Self:
        """Tabulate `function(time, price, rival_price)`."""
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


def place(time: float, price: float, rival: float) -> str:
    """Where in a demand table something is wrong, in words."""
    offer = f"{rival:g}" if rival else "0 (no offer)"
    return f"at time {time:g}, price {price:g} and rival price {offer}"


KINDS: dict[str, type[Demand]] = {
    "power": PowerDemand,
    "logit": LogitDemand,
    "linear": LinearDemand,
    "function": TabulatedDemand,
}


def make_demand(given: Any, times: list[float], prices: tuple[float, ...]) -> Demand:
    """A demand model from itself, from a function, or from a table of its keys."""
    if isinstance(given, TabulatedDemand) and (list(given.times), given.prices) != (times, prices):
        raise InputError("the function was tabulated for other times or prices: pass it again")
    if isinstance(given, Demand):
        return given
    if callable(given) and not isinstance(given, type):
        return TabulatedDemand.of(given, times, prices)
    if not isinstance(given, Mapping):
        raise InputError(
            "should be a demand model such as PowerDemand(), a function of time, price and rival "
            f'price, or a [demand] table with kind = "power", not {given!r:.60}'
        )
    keys = dict(given)
    kind = tidy_choice(keys.pop("kind", "power"))
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    if kind == "function" and "rates" not in keys:
        if not callable(function := keys.pop("function", None)):
            raise InputError('kind "function" needs function = "file.py:name" in a market file')
        return TabulatedDemand.of(function, times, prices, **keys)
    return make_demand(KINDS[kind](**keys), times, prices)
