"""The market: everything that defines a game."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from duopoly_env.errors import InputError
from duopoly_env.markets.checked import Checked, Real, Tidied, Whole, is_list
from duopoly_env.markets.demand import Demand, LogitDemand, NonNegative, PowerDemand, make_demand
from duopoly_env.markets.prices import list_prices, sort_prices
from duopoly_env.markets.rates import check_size, tabulate

MOST_FIRMS = 32

_Stock = Annotated[Whole, Field(ge=1, le=1_000_000)]
_Price = Annotated[Real, Field(gt=0)]
_Grid = Annotated[tuple[_Price, ...], BeforeValidator(list_prices), AfterValidator(sort_prices)]


class Market(Checked):
    """An immutable market. The defaults are the example of Schlosser and Richly (2018).

    Args:
        horizon: The number of periods. Each firm sets its price once a period.
        stock: Each firm's opening stock, or one number for all. Three or more make an oligopoly.
        cost: Each firm's cost of a sale, or one number for all.
        prices: The prices that a firm may set. They are kept in rising order.
        delay: The part of a period after which seat 1 moves. With more firms, the offsets of
            seats 1, 2, and so on. By default the firms are evenly spaced.
        discount: What a firm's profit of the next period is worth to it now.
        sales: "poisson", or "bernoulli" for at most one sale between two moves.
        demand: A demand model, a function `rate(time, price, rival_price)`, or one for each firm.

    Raises:
        InputError: If a setting is unknown or bad.
    """

    horizon: Whole = Field(default=50, ge=1, le=100_000, description="periods in a season")
    stock: tuple[_Stock, ...] = Field(default=(10, 10), description="opening stock of each firm")
    cost: tuple[NonNegative, ...] = Field(
        default=(10.0, 10.0), description="cost of a sale, by firm"
    )
    prices: _Grid = Field(
        default=tuple(map(float, range(10, 401, 10))),
        description="a list, or { start, stop, step }",
    )
    delay: Real | tuple[Real, ...] = Field(
        default=0.5, description="when in a period each firm after the first moves"
    )
    discount: Real = Field(default=1.0, gt=0, le=1, description="worth of the next period's profit")
    sales: Annotated[Literal["poisson", "bernoulli"], Tidied] = Field(
        default="poisson",
        description='"poisson", or "bernoulli" for at most one sale between moves',
    )
    demand: SerializeAsAny[Demand] | tuple[SerializeAsAny[Demand], ...] = PowerDemand()

    def __init__(self, /, **settings: Any) -> None:
        super().__init__(**_for_each_firm(settings))

    @property
    def firms(self) -> int:
        """The number of firms."""
        return len(self.stock)

    @property
    def opening_stock(self) -> tuple[int, ...]:
        """Each firm's stock as the rules and the solvers count it."""
        return self.stock

    @property
    def offsets(self) -> tuple[float, ...]:
        """When in a period each seat moves. Seat 0's offset is 0."""
        return _offsets(self.delay)

    @field_validator("delay")
    @classmethod
    def _in_order(cls, delay: Any, info: ValidationInfo) -> Any:
        offsets = _offsets(delay)
        firms = len(info.data.get("stock", offsets))
        if len(offsets) == firms + 1 and offsets[1] == 0:  # seat 0 was listed too
            offsets = offsets[1:]
        if len(offsets) != firms:
            raise InputError(
                f"{firms} firms need {firms - 1} offset(s), one for each firm after the first, "
                f"not {delay!r}. Leave it out to space the firms evenly"
            )
        if any(later <= earlier for earlier, later in pairwise((*offsets, 1))):
            raise InputError(f"should lie strictly between 0 and 1, and rise, not {delay!r}")
        return offsets[1] if firms == 2 else offsets[1:]

    @field_validator("demand", mode="before")
    @classmethod
    def _as_models(cls, given: Any, info: ValidationInfo) -> Any:
        known = info.data
        if not {"horizon", "stock", "prices", "delay"} <= known.keys():
            return PowerDemand()  # one of those has failed, and its error is the one to show
        firms, offsets = len(known["stock"]), _offsets(known["delay"])
        check_size(known["horizon"], firms, len(known["prices"]))
        times = [period + offset for period in range(known["horizon"]) for offset in offsets]
        entries = given if is_list(given) else [given]
        if is_list(given) and len(entries) != firms:
            raise InputError(f"give one model, or one for each of the {firms} firms")
        models = tuple(make_demand(entry, times[firms - 1 :], known["prices"]) for entry in entries)
        for model in models:
            if isinstance(model, LogitDemand) and len(model.quality) not in (1, firms):
                raise InputError(f"quality: give one number, or one for each of the {firms} firms")
        return models[0] if len(set(models)) == 1 else models

    @model_validator(mode="after")
    def _has_valid_rates(self) -> Self:
        tabulate(self)
        return self


def _offsets(delay: Any) -> tuple[float, ...]:
    return (0.0, *delay) if isinstance(delay, tuple) else (0.0, delay)


def _for_each_firm(settings: dict[str, Any]) -> dict[str, Any]:
    """Count the firms, and spell out what was given once for all of them or not at all."""
    by_firm = {key: settings.get(key, 10) for key in ("stock", "cost")}
    counts = {key: len(value) for key, value in by_firm.items() if is_list(value)}
    for key, count in counts.items():
        if not 2 <= count <= MOST_FIRMS:
            raise InputError(
                f"{key}: give one number for all firms, or a list for 2 to {MOST_FIRMS} firms, "
                f"not a list of {count}"
            )
    if len(set(counts.values())) > 1:
        raise InputError(f"stock lists {counts['stock']} firms, but cost lists {counts['cost']}")
    firms = max(counts.values(), default=2)
    spelt = {key: value if key in counts else (value,) * firms for key, value in by_firm.items()}
    if settings.get("delay") is None:
        spelt["delay"] = tuple(seat / firms for seat in range(1, firms))
    return settings | spelt
