"""The record of one season, in real units."""

from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np

from duopoly_env.engine.batch import Batch
from duopoly_env.markets import Market, interval_times


@dataclass(frozen=True)
class Season:
    """A season so far, interval by interval. With simultaneous moves, a period is one interval.

    Attributes:
        market: The market in which it was played.
        times: When each interval starts, and then when the last one ends.
        prices: [interval, firm]: the standing prices, with 0 for no offer.
        stock: [time, firm]: the stocks at each of `times`. Unlimited stock is infinite.
        profit: Each firm's discounted profit, with the salvage value once the season is over.
        sales: [interval, firm]: the items sold. They are fractions if sales are "expected".
    """

    market: Market
    times: np.ndarray
    prices: np.ndarray
    stock: np.ndarray
    profit: tuple[float, ...]
    sales: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if self.sales.ndim == 1:  # not given, so they are what left the stock
            object.__setattr__(self, "sales", -np.diff(self.stock, axis=0))

    def moves(self) -> list[dict[str, Any]]:
        """For each move: its time and seat, and by firm the prices, sales and stock left.

        Unlimited stock is given as None. Simultaneous moves count as one, whose seat is None.
        """
        left = np.full(self.prices.shape, None) if self.market.unlimited else self.stock[1:]
        columns = self.times.tolist(), self.prices.tolist(), self.sales.tolist(), left.tolist()
        seats = cycle([None] if self.market.simultaneous else range(self.market.firms))
        return [
            {"time": round(time, 9), "seat": seat, "prices": prices, "sales": sales, "stock": stock}
            for seat, time, prices, sales, stock in zip(seats, *columns, strict=False)
        ]

    def rows(self) -> list[dict[str, Any]]:
        """A flat row for each interval and seat, with its price, its sales and the stock left."""
        firms = self.market.firms
        in_a_period = 1 if self.market.simultaneous else firms
        return [
            {"move": number, "period": number // in_a_period, "time": move["time"]}
            | {"mover": move["seat"], "seat": seat, "price": move["prices"][seat]}
            | {"sales": move["sales"][seat], "stock": move["stock"][seat]}
            for number, move in enumerate(self.moves())
            for seat in range(firms)
        ]


def recorded_season(batch: Batch, row: int = 0) -> Season:
    """The season under way in one market of a batch that keeps records."""
    market = batch.market_of(row)
    step = market.firms if market.simultaneous else 1
    moves = slice(step - 1, batch.state.move[row], step)  # those whose interval has a length
    history = batch.state.history[row, moves]
    stock = np.vstack([market.opening_stock, history[..., 1]])
    return Season(
        market=market,
        times=interval_times(market)[: len(history) + 1],
        prices=batch.rules.prices[history[..., 0]],
        stock=np.full(stock.shape, np.inf) if market.unlimited else stock,
        profit=tuple(batch.state.profit[row].tolist()),
        sales=batch.state.sales[row, moves].astype(float if market.sales == "expected" else int),
    )
