"""A batch's records, read period by period from one seat."""

from functools import cached_property

import numpy as np

from duopoly_env.engine.state import State
from duopoly_env.markets import Market


class SeatRecord:
    """What one seat saw and chose, whether the firms take turns or move at once.

    Every array is new, and starts with the axes [row, period]. Where `chosen` is 0, the seat made
    no move, and the other entries mean nothing.
    """

    def __init__(self, market: Market, state: State, seat: int) -> None:
        self._market, self._state, self._seat = market, state, seat
        self._moves = np.arange(market.horizon) * market.firms + seat

    @cached_property
    def chosen(self) -> np.ndarray:
        """The level that it set, or 0 if it had sold out or that price is not yet public."""
        wait = self._market.firms - 1 - self._seat if self._market.simultaneous else 0
        public = self._moves + wait
        return self._state.history[:, public, self._seat, 0] * (public < self._state.move[:, None])

    @cached_property
    def levels(self) -> np.ndarray:
        """By [firm] too: the public levels just before its move."""
        return self._before_moves(0, at_opening=0) * (self.stock > 0)

    @cached_property
    def stock(self) -> np.ndarray:
        """By [firm] too: the stocks just before its move."""
        return self._before_moves(1, at_opening=self._market.opening_stock)

    @cached_property
    def sales(self) -> np.ndarray:
        """What it sold at the chosen price, until its next move."""
        return np.add.reduceat(self._state.sales[:, :, self._seat], self._moves, axis=1)

    def _before_moves(self, column: int, at_opening: int | tuple[int, ...]) -> np.ndarray:
        before = self._state.history[..., column][:, self._moves - 1]
        if self._seat == 0:
            before[:, 0] = at_opening
        return before
