"""The record of one season, in real units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from duopoly_env.compiling import kernel
from duopoly_env.engine.batch import Batch
from duopoly_env.engine.rules import Rules, State
from duopoly_env.engine.sales import sales_pmf
from duopoly_env.markets import Market, mean_sales, move_times


@dataclass(frozen=True)
class Season:
    """A season so far, interval by interval.

    Attributes:
        times: When each interval starts, and then when the last one ends.
        prices: [interval, firm]: the standing prices, with 0 for no offer.
        stock: [time, firm]: the stocks at each of `times`.
        profit: Each firm's discounted profit.
    """

    market: Market
    times: np.ndarray
    prices: np.ndarray
    stock: np.ndarray
    profit: tuple[float, ...]

    @property
    def sales(self) -> np.ndarray:
        """[interval, firm]: the items sold."""
        return -np.diff(self.stock, axis=0)

    def moves(self) -> list[dict[str, Any]]:
        """For each move: its time and seat, and by firm the prices, sales and stock left."""
        columns = self.times.tolist(), self.prices.tolist(), self.sales.tolist()
        return [
            {"time": round(time, 9), "seat": move % self.market.firms, "prices": prices}
            | {"sales": sales, "stock": self.stock[move + 1].tolist()}
            for move, (time, prices, sales) in enumerate(zip(*columns, strict=False))
        ]


def recorded_season(batch: Batch, row: int = 0) -> Season:
    """The season under way in one market of a batch that keeps records."""
    history = batch.state.history[row, : batch.state.move[row]]
    return Season(
        market=batch.market,
        times=move_times(batch.market)[: len(history) + 1],
        prices=batch.rules.prices[history[..., 0]],
        stock=np.vstack([batch.market.opening_stock, history[..., 1]]),
        profit=tuple(batch.state.profit[row].tolist()),
    )


def unexpected_sales(batch: Batch, moves: np.ndarray) -> np.ndarray:
    """By [row, firm]: the sales less their expectation, in the learner's step from `moves`."""
    surprise = np.zeros((batch.size, batch.market.firms))
    batch.call(_add_unexpected, moves, surprise)
    return surprise


@kernel
def _add_unexpected(rules: Rules, state: State, moves: np.ndarray, surprise: np.ndarray) -> None:
    firms = len(rules.opening)
    for row, record in enumerate(state.history):
        for move in range(max(moves[row], 1), min(moves[row] + firms, len(record))):
            if record[move - 1, rules.learner, 1] == 0:
                break
            for firm in range(firms):
                stock = record[move - 1, firm, 1]
                mean = mean_sales(rules.rates, move, firm, record[move, :, 0], firms)
                surprise[row, firm] += stock - record[move, firm, 1]
                for sold in range(sales_pmf(mean, rules.rates.bernoulli, stock, state.pmf)):
                    surprise[row, firm] -= sold * state.pmf[sold]
