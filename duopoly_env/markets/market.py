"""The market: everything that defines a game."""

import math
from collections.abc import Iterator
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
from duopoly_env.markets.checked import Extended, Real, Tidied, Whole, is_list, tidy_choice
from duopoly_env.markets.demand import Demand, PowerDemand, make_demand
from duopoly_env.markets.demand.model import NonNegative
from duopoly_env.markets.prices import list_prices, sort_prices
from duopoly_env.markets.rates import check_size, tabulate

MOST_FIRMS = 32
UNLIMITED = "unlimited"
SIMULTANEOUS = "simultaneous"

_BY_FIRM = {"stock": 10, "cost": 10, "salvage": 0}  # the keys with an entry for each firm
_Stock = Annotated[Whole, Field(ge=1, le=1_000_000)] | Literal["unlimited"]
_Price = Annotated[Real, Field(gt=0)]
_Grid = Annotated[tuple[_Price, ...], BeforeValidator(list_prices), AfterValidator(sort_prices)]


class Market(Extended):
    """An immutable market. The defaults are the example of Schlosser and Richly (2018).

    Args:
        horizon: The number of periods. Each firm sets its price once a period.
        stock: Each firm's opening stock, or one number for all. Three or more make an oligopoly.
            With "unlimited", no firm ever sells out.
        cost: Each firm's cost of a sale, or one number for all.
        prices: The prices that a firm may set. They are kept in rising order.
        delay: The part of a period after which seat 1 moves. With more firms, the offsets of
            seats 1, 2, and so on. By default the firms are evenly spaced. Simultaneous moves
            have none.
        discount: What a firm's profit of the next period is worth to it now.
        sales: "poisson", "bernoulli" for at most one sale between two moves, or "expected" for
            exactly the mean, with no luck. "expected" needs unlimited stock.
        salvage: What an item that is left over is worth to each firm, or one number for all. It
            is paid with the firm's last reward, and discounted like its last period.
        demand: A demand model, a function `rate(time, price, rival_price)`, or one for each firm.
        moves: "alternating" if the firms take turns, or "simultaneous" if all set their prices at
            the start of a period, and each sees only the prices of the period before.

    Raises:
        InputError: If a setting is unknown or bad.
    """

    horizon: Whole = Field(default=50, ge=1, le=100_000, description="periods in a season")
    stock: tuple[_Stock, ...] = Field(
        default=(10, 10), description='opening stock of each firm, or "unlimited"'
    )
    cost: tuple[NonNegative, ...] = Field(
        default=(10.0, 10.0), description="cost of a sale, by firm"
    )
    prices: _Grid = Field(
        default=tuple(map(float, range(10, 401, 10))),
        description="a list, or { start, stop, step }",
    )
    delay: Real | tuple[Real, ...] | None = Field(
        default=0.5, description="when in a period each firm after the first moves"
    )
    discount: Real = Field(default=1.0, gt=0, le=1, description="worth of the next period's profit")
    sales: Annotated[Literal["poisson", "bernoulli", "expected"], Tidied] = Field(
        default="poisson",
        description='"poisson", "bernoulli" (at most one sale between moves) or "expected"',
    )
    salvage: tuple[Real, ...] = Field(
        default=(0.0, 0.0), description="worth of a leftover item, by firm"
    )
    demand: SerializeAsAny[Demand] | tuple[SerializeAsAny[Demand], ...] = PowerDemand()
    moves: Annotated[Literal["alternating", "simultaneous"], Tidied] = Field(
        default="alternating", description='"alternating" or "simultaneous"'
    )

    def __init__(self, /, **settings: Any) -> None:
        super().__init__(**_for_each_firm(settings))

    @property
    def firms(self) -> int:
        """The number of firms."""
        return len(self.stock)

    @property
    def unlimited(self) -> bool:
        """Whether the firms' stock never runs out."""
        return self.stock[0] == UNLIMITED

    @property
    def simultaneous(self) -> bool:
        """Whether all firms set their prices at once."""
        return self.moves == SIMULTANEOUS

    @property
    def opening_stock(self) -> tuple[int, ...]:
        """Each firm's stock as the rules and the solvers count it. Unlimited stock stays at 1."""
        return tuple(1 if isinstance(stock, str) else stock for stock in self.stock)

    @property
    def offsets(self) -> tuple[float, ...]:
        """When in a period each seat moves. Seat 0's offset is 0."""
        return _offsets(self.delay, self.firms)

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed, checked like a new market.

        A list of another length changes the number of firms. What all firms had in common then
        holds for the new ones too, and firms that were evenly spaced stay so. A change to
        simultaneous moves drops the delay.

        Args:
            **changes: The new settings, by the names that `Market` takes.
        """
        kept, firms = dict(self), _count_firms(changes) or self.firms
        if firms != self.firms:
            for key in _BY_FIRM.keys() - changes.keys():
                if len(set(kept[key])) > 1:
                    raise InputError(
                        f"{key} differs among the {self.firms} firms, so give it for all {firms}"
                    )
                kept[key] = kept[key][0]
            if self.offsets[1:] == _even_delay(self.firms):
                kept["delay"] = None
        if _is_simultaneous(changes):
            kept["delay"] = None
        return type(self)(**_for_each_firm(kept | changes, firms))

    def newer_keys(self) -> dict[str, Any]:
        return {"salvage": (0.0,) * self.firms, "moves": "alternating", "delay": None}

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        unused = "delay" if self.simultaneous else "moves"
        return (entry for entry in super().__repr_args__() if entry[0] != unused)

    @field_validator("stock", mode="before")
    @classmethod
    def _all_or_none_unlimited(cls, given: Any) -> Any:
        stocks = [tidy_choice(stock) for stock in given]
        for stock in stocks:
            word = (
                isinstance(stock, str) and stock != UNLIMITED and not any(map(str.isdigit, stock))
            )
            if word or (isinstance(stock, float) and stock == math.inf):
                raise InputError(f'should be a whole number or "unlimited", not {stock!r:.60}')
        if len({isinstance(stock, str) and stock == UNLIMITED for stock in stocks}) > 1:
            raise InputError('must be "unlimited" for all firms, or for none')
        return stocks

    @field_validator("delay")
    @classmethod
    def _in_order(cls, delay: Any, info: ValidationInfo) -> Any:
        if delay is None:
            return None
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
        firms, offsets = len(known["stock"]), _offsets(known["delay"], len(known["stock"]))
        check_size(known["horizon"], firms, len(known["prices"]))
        times = [period + offset for period in range(known["horizon"]) for offset in offsets]
        entries = given if is_list(given) else [given]
        if is_list(given) and len(entries) != firms:
            raise InputError(f"give one model, or one for each of the {firms} firms")
        models = tuple(make_demand(entry, times[firms - 1 :], known["prices"]) for entry in entries)
        for model in models:
            model.check_firms(firms)
        return models[0] if len(set(models)) == 1 else models

    @model_validator(mode="after")
    def _is_playable(self) -> Self:
        if self.sales == "expected" and not self.unlimited:
            raise InputError(
                'sales = "expected" sells fractions of an item, so it needs stock = "unlimited"'
            )
        if self.unlimited and any(self.salvage):
            raise InputError("salvage: unlimited stock has no leftovers, so leave this key out")
        tabulate(self)
        return self


def _is_simultaneous(settings: dict[str, Any]) -> bool:
    return isinstance(moves := settings.get("moves"), str) and tidy_choice(moves) == SIMULTANEOUS


def _offsets(delay: Any, firms: int = 2) -> tuple[float, ...]:
    if delay is None:
        return (0.0,) * firms
    return (0.0, *delay) if isinstance(delay, tuple) else (0.0, delay)


def _even_delay(firms: int) -> tuple[float, ...]:
    return tuple(seat / firms for seat in range(1, firms))


def _count_firms(settings: dict[str, Any]) -> int | None:
    """The number of firms that the lists among these settings agree on, if there is a list."""
    counts = {key: len(settings[key]) for key in _BY_FIRM if is_list(settings.get(key))}
    first = next(iter(counts), "")
    for key, count in counts.items():
        if not 2 <= count <= MOST_FIRMS:
            raise InputError(
                f"{key}: give one number for all firms, or a list for 2 to {MOST_FIRMS} firms, "
                f"not a list of {count}"
            )
        if count != counts[first]:
            raise InputError(f"{first} lists {counts[first]} firms, but {key} lists {count}")
    return counts.get(first)


def _for_each_firm(settings: dict[str, Any], firms: int = 2) -> dict[str, Any]:
    """Spell out what was given once for all firms, or not at all."""
    firms = _count_firms(settings) or firms
    by_firm = {key: settings.get(key, default) for key, default in _BY_FIRM.items()}
    spelt = {key: value if is_list(value) else (value,) * firms for key, value in by_firm.items()}
    if settings.get("delay") is None:
        spelt["delay"] = None if _is_simultaneous(settings) else _even_delay(firms)
    elif _is_simultaneous(settings):
        raise InputError(
            'delay: with moves = "simultaneous" no firm moves after another, so leave this key out'
        )
    return settings | spelt
