"""All that a firm sees of its seasons. The estimates are made from this, and from nothing else."""

from typing import NamedTuple, Self

import numpy as np

from duopoly_env.engine import Batch


class FirmRecord(NamedTuple):
    """One firm's seasons. Each array is by [season, period], and is 0 once the firm has sold out.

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
        rival = np.take_along_axis(history[:, :, 1 - seat], (moves + goes_on)[..., None], axis=1)
        seen = (
            record.stock[..., seat],
            record.chosen,
            record.sales,
            record.levels[..., 1 - seat],
            rival[..., 0] * (rival[..., 1] > 0),
        )
        return cls(*((array * (record.chosen > 0)).astype(np.int32) for array in seen))

    def followed_by(self, later: Self, most: int) -> Self:
        """The latest `most` seasons of the two."""
        return type(self)(*(np.concatenate(pair)[-most:] for pair in zip(self, later, strict=True)))
