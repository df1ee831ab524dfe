"""What a firm sees and has seen, in real units."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import InitVar, dataclass, replace
from math import inf
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from duopoly_env.engine import Layout, covering, layout, seed_sequence
from duopoly_env.errors import InputError
from duopoly_env.markets import Market

Situation = tuple[int, int, int, Sequence[int], Sequence[int]]
"""One row of `Situations`: the period, stock and level, and the rivals' levels and stocks."""

_VIEW_STREAM = 2

_Place = tuple["Viewer", list["View"], int, float | None, Sequence[int]]
"""A view's maker, its season's views, its index there, its sales, and the rivals' stocks."""


@dataclass
class View:
    """An observation in real units. With simultaneous moves, all prices are the last period's.

    Args:
        market: The market in which the firm plays.
        seat: Its seat. Seat 0 moves first.
        period: The present period, from 0.
        stock: The items that the firm has left. It is infinite if stock is unlimited.
        price: Its standing price, or 0 before its first move.
        rival_price: The lowest price that a rival offers, or 0 if none has an offer.
        rival_prices: Each rival's price, in the order in which they move next.
        rival_stock: With "full" information, the items that its rivals have left.
        own_belief: With "belief" information, the public chance of each stock of its own.
        rival_belief: The same for the rival, or for each rival, end to end.
    """

    market: Market
    seat: int
    period: int
    stock: int
    price: float
    rival_price: float
    rival_prices: tuple[float, ...]
    rival_stock: int | None = None
    own_belief: np.ndarray | None = None
    rival_belief: np.ndarray | None = None
    # No field, so that views compare and print as plain records. `replace` still passes it on.
    if TYPE_CHECKING:
        _place: _Place | None = None
    else:
        _place: InitVar[_Place | None] = None

    def __post_init__(self, _place: _Place | None = None) -> None:  # noqa: RUF033
        self._place = _place

    @property
    def observation(self) -> np.ndarray:
        """The same as an array: what an environment shows the firm, and a network is trained on."""
        market, top = self.market, self.market.prices[-1]
        shows = {"full": self.rival_stock, "belief": self.own_belief}
        seen = layout(market, self.seat, covering(k for k, v in shows.items() if v is not None))
        offers = np.array(self.rival_prices if market.firms > 2 else [self.rival_price])
        stocks = np.array(
            self._place[4] if self._place and market.firms > 2 else self.rival_stock or 0
        )
        values = {
            "time": self.period / market.horizon,
            "stock": 1 if market.unlimited else self.stock / market.opening_stock[self.seat],
            "price": self.price / top,
            "rival_price": offers / top,
            "rival_has_offer": offers > 0,
            "rival_stock": 1
            if market.unlimited
            else stocks / np.take(market.opening_stock, seen.rivals),
            "own_belief": self.own_belief,
            "rival_belief": self.rival_belief,
        }
        observation = np.empty(seen.size, np.float32)
        for name, columns in seen.fields.items():
            observation[columns] = values[name]
        return observation

    @property
    def rng(self) -> np.random.Generator:
        """A generator for the firm's random choices. The same seed repeats them."""
        return self._place[0].rng if self._place else np.random.default_rng()

    @property
    def sales(self) -> float:
        """What the firm has sold since its last move. It is 0 at its first."""
        if not self._place:
            return 0
        viewer, _, _, sales, _ = self._place
        viewer.looked_back = True
        if sales is None:
            raise InputError("with unlimited stock, an observation does not show the sales")
        return sales

    @property
    def history(self) -> tuple["View", ...]:
        """The firm's earlier views of this season, from its first move on."""
        if not self._place:
            return ()
        viewer, season, index, _, _ = self._place
        viewer.looked_back = True
        return tuple(season[:index])

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """The season and the generator stay shared, so that the copy's draws are new ones."""
        return replace(self, own_belief=copy(self.own_belief), rival_belief=copy(self.rival_belief))

    def __copy__(self) -> Self:
        return replace(self)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle cannot share the generator, so it gets a stream of its own for this move."""
        if not self._place:
            return vars(self)
        viewer, season, index, *others = self._place
        return vars(self) | {"_place": (viewer.branch(index), season, index, *others)}

    def __str__(self) -> str:
        return (
            f"period {self.period}, stock {self.stock}, own price {self.price:g}, "
            f"rival's price {self.rival_price:g}"
        )


class Viewer:
    """Makes the views of one seat in one market, and remembers those of the present season.

    Attributes:
        looked_back: Whether any view has been asked for its sales or its history.
        has_drawn: Whether any view has been asked for its generator.
        sold: With unlimited stock, the season's sales so far, if someone has told it.
    """

    def __init__(self, market: Market, seen: Layout) -> None:
        self.looked_back = self.has_drawn = False
        self.sold: float | None = None
        self._market, self._seat, self._fields = market, seen.visibility.seat, seen.fields
        self._prices, self._unlimited = (0.0, *market.prices), market.unlimited
        self._sees_stock, self._sees_beliefs = seen.visibility.rival_stock, seen.visibility.beliefs
        self._season: list[View] = []
        self._left: float | None = 0
        self._seasons = 0
        self.seed(None, 0)

    def seed(self, seed: int | None, stream: int) -> None:
        """Seed `rng`, which is made only if it is used."""
        self._stream: tuple[Any, ...] = seed, stream
        self.generator: np.random.Generator | None = None

    @property
    def rng(self) -> np.random.Generator:
        """The generator that its views share."""
        self.has_drawn = True
        if self.generator is None:
            entropy = seed_sequence(*self._stream, _VIEW_STREAM, self._seat)
            self.generator = np.random.default_rng(entropy)
        return self.generator

    def branch(self, move: int) -> "Viewer":
        """A copy whose generator is a new one for this move of this season."""
        twin = copy(self)
        twin._stream, twin.generator = (*self._stream, self._seasons, move), None
        return twin

    def is_for(self, seen: Layout) -> bool:
        """Whether it reads observations of this layout."""
        return self._fields is seen.fields

    def forget(self) -> None:
        """Make the next view the first of its season."""
        self._season = []

    def see(self, situation: Situation, observation: np.ndarray) -> View:
        """The view at the firm's next move."""
        period, stock, level, levels, stocks = situation
        prices = self._prices
        if len(levels) == 1:
            offers: tuple[float, ...] = (lowest := prices[levels[0]],)
        else:
            offers = tuple([prices[rival] for rival in levels])
            lowest = min(filter(None, offers), default=0.0)
        view = View(self._market, self._seat, period, stock, prices[level], lowest, offers)
        if self._sees_stock:
            view.rival_stock = sum(stocks)
        if self._sees_beliefs:
            view.own_belief = observation[self._fields["own_belief"]].copy()
            view.rival_belief = observation[self._fields["rival_belief"]].copy()

        left: float | None = stock  # or what falls in the same way with each sale
        if self._unlimited:
            view.stock = inf  # type: ignore[assignment]
            view.rival_stock = view.stock if self._sees_stock else None
            left = None if self.sold is None else -self.sold
        sales: float | None = 0
        if period == 0 or not self._season:
            self._season, self._seasons = [], self._seasons + 1
        else:
            sales = None if left is None or self._left is None else self._left - left
        view._place = self, self._season, len(self._season), sales, stocks
        self._left = left
        self._season.append(view)
        return view


def situations(seen: Layout, observations: np.ndarray) -> Iterator[Situation]:
    """A batch of observations, read back row by row."""
    return zip(*(column.tolist() for column in seen.read(observations)), strict=True)
