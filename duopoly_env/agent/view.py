"""What a firm sees and has seen, in real units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from duopoly_env.engine import Layout, seed_sequence
from duopoly_env.errors import InputError
from duopoly_env.markets import Market

Situation = tuple[int, int, int, Sequence[int], Sequence[int]]
"""One row of `Situations`: the period, stock and level, and the rivals' levels and stocks."""

_VIEW_STREAM = 2


class _PartOfSeason:
    """Kept out of the dataclass's fields, so that views compare and print as plain records."""

    __slots__ = ("_place",)
    _place: tuple["Viewer", list["View"], int, float | None]  # the season's views, index, sales


@dataclass(slots=True)
class View(_PartOfSeason):
    """An observation in real units.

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

    @property
    def rng(self) -> np.random.Generator:
        """A generator for the firm's random choices. The same seed repeats them."""
        return self._place[0].rng if hasattr(self, "_place") else np.random.default_rng()

    @property
    def sales(self) -> float:
        """What the firm has sold since its last move. It is 0 at its first."""
        if not hasattr(self, "_place"):
            return 0
        viewer, _, _, sales = self._place
        viewer.looked_back = True
        if sales is None:
            raise InputError("with unlimited stock, an observation does not show the sales")
        return sales

    @property
    def history(self) -> tuple["View", ...]:
        """The firm's earlier views of this season, from its first move on."""
        if not hasattr(self, "_place"):
            return ()
        viewer, season, index, _ = self._place
        viewer.looked_back = True
        return tuple(season[:index])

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
        self.seed(None, 0)

    def seed(self, seed: int | None, stream: int) -> None:
        """Seed `rng`, which is made only if it is used."""
        self._stream = seed, stream
        self.generator: np.random.Generator | None = None

    @property
    def rng(self) -> np.random.Generator:
        """The generator that its views share."""
        self.has_drawn = True
        if self.generator is None:
            entropy = seed_sequence(*self._stream, _VIEW_STREAM, self._seat)
            self.generator = np.random.default_rng(entropy)
        return self.generator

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
            self._season = []
        else:
            sales = None if left is None or self._left is None else self._left - left
        view._place = self, self._season, len(self._season), sales  # type: ignore[misc]
        self._left = left
        self._season.append(view)
        return view


def situations(seen: Layout, observations: np.ndarray) -> Iterator[Situation]:
    """A batch of observations, read back row by row."""
    return zip(*(column.tolist() for column in seen.read(observations)), strict=True)
