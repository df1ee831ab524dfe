"""The interface of an agent."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duopoly_env.engine import Layout, layout, seed_sequence
from duopoly_env.errors import whole_number
from duopoly_env.markets import Market, MarketLike, load_market


@dataclass(slots=True)
class View:
    """An observation in real units.

    Attributes:
        period: The present period, from 0.
        stock: The items that the firm has left.
        price: Its standing price, or 0 before its first move.
        rival_price: The lowest price that a rival offers, or 0 if none has an offer.
        rival_prices: Each rival's price, in the order in which they move next.
        rival_stock: With "full" information, the items that its rivals have left.
        own_belief: With "belief" information, the public belief about its stock: [stock].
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

    def __str__(self) -> str:
        return (
            f"period {self.period}, stock {self.stock}, own price {self.price:g}, "
            f"rival's price {self.rival_price:g}"
        )


def views(seen: Layout, observations: np.ndarray) -> Iterator[View]:
    """A batch of observations in real units."""
    market, prices = seen.market, (0.0, *seen.market.prices)
    columns = (column.tolist() for column in seen.read(observations))
    for row, (period, stock, level, levels, stocks) in enumerate(zip(*columns, strict=True)):
        offers = tuple([prices[rival] for rival in levels])
        lowest = offers[0] if len(offers) == 1 else min(filter(None, offers), default=0.0)
        view = View(market, seen.visibility.seat, period, stock, prices[level], lowest, offers)
        if seen.visibility.rival_stock:
            view.rival_stock = sum(stocks)
        if seen.visibility.beliefs:
            view.own_belief = observations[row, seen.fields["own_belief"]]
            view.rival_belief = observations[row, seen.fields["rival_belief"]]
        yield view


class Agent:
    """A firm in one seat of one market. Subclass it and write `act`.

    Attributes:
        information: What it must be shown: "hidden", "belief" or "full".
        memoryless: Set it if the move depends on the observation alone. The agent is then scored
            exactly. One that moves at random also needs a method `probabilities(observation)`,
            which gives the chance of each action.
        rng: A generator for its own random choices, which `reset` seeds.
    """

    information: str = "hidden"
    memoryless: bool = False

    def __init__(self, market: MarketLike = "default", seat: int = 0) -> None:
        self.market = load_market(market)
        self.seat = whole_number("seat", seat, 0, self.market.firms - 1)
        self.rng = np.random.default_rng()

    def reset(self, seed: int | None = None) -> None:
        """Get ready for a new season."""
        if seed is not None:
            self.rng = np.random.default_rng(seed_sequence(seed, self.seat))

    def act(self, observation: np.ndarray) -> int:
        """The index in `market.prices` of the price to set."""
        raise NotImplementedError(f"{type(self).__name__} has no method act(observation)")

    def view(self, observation: np.ndarray) -> View:
        """The observation in real units."""
        seen = layout(self.market, self.seat, self.information)
        return next(views(seen, seen.checked(observation)))
