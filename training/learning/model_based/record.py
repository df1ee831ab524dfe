"""All that a firm sees of its seasons. The estimates are made from this, and from nothing else."""

from typing import NamedTuple, Self

import numpy as np

from duopoly_env.engine import Batch


class FirmRecord(NamedTuple):
    """One firm's seasons. Each array is by [season, period].

    The level is 0 once the firm has sold out, and in a period that a log lacks.

    Attributes:
        stock: Its stock before its move.
        level: The price that it set.
        sales: What it sold until its next move.
        rival_before: The rival's price at its move.
        rival_after: The rival's price at its next move, or else when its season ended.
    """

    stock: np.ndarray
    level: np.ndarray
    sales: np.ndarray
    rival_before: np.ndarray
    rival_after: np.ndarray

    @classmethod
    def of(cls, batch: Batch, seat: int) -> Self:
        """What the firm's observations and rewards would have shown in these recorded seasons."""
        record, history = batch.record_of(seat), batch.state.history
        moves = np.arange(batch.market.horizon) * 2 + seat
        goes_on = (history[:, moves, seat, 1] > 0) & (moves + 1 < history.shape[1])
        if batch.market.simultaneous:  # a period's one interval follows seat 1's move
            goes_on[:] = seat == 0
        rival = np.take_along_axis(history[:, :, 1 - seat], (moves + goes_on)[..., None], axis=1)
        seen = (
            record.stock[..., seat],
            record.chosen,
            record.sales,
            record.levels[..., 1 - seat],
            rival[..., 0] * (rival[..., 1] > 0),
        )
        return cls(*((array * (record.chosen > 0)).astype(np.int32) for array in seen))

    def rival_sold_out(self) -> np.ndarray:
        """Whether the rival sold out between the firm's move and its next."""
        had_stock = (self.rival_before > 0) | (np.arange(self.level.shape[1]) == 0)
        return had_stock & (self.rival_after == 0)

    def followed_by(self, later: Self) -> Self:
        """The seasons of the two."""
        return type(self)(*map(np.concatenate, zip(self, later, strict=True)))

    def latest(self, seasons: int) -> Self:
        """At most so many of its seasons, but at least one."""
        return type(self)(*(array[-max(seasons, 1) :] for array in self))
