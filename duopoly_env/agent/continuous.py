"""Continuous actions: -1 is the lowest price, 1 is the highest, and the grid's nearest is set."""

from typing import Any

import numpy as np

from duopoly_env.arrays import as_array
from duopoly_env.errors import InputError
from duopoly_env.markets import Market


def discrete_actions(market: Market, continuous: Any, size: int) -> np.ndarray:
    """The index of the nearest price for each of `size` continuous actions, the lower in a tie.

    They have the shape [size] or [size, 1]. One that lies outside [-1, 1] is clipped.
    """
    given = as_array(continuous)
    if given.size != size or given.shape[1:] not in ((), (1,)) or given.dtype.kind not in "fiu":
        raise InputError(
            f"continuous actions must be numbers from -1 to 1, of shape ({size}, 1), not "
            f"{given.dtype} of shape {given.shape}"
        )
    if np.isnan(given).any():
        raise InputError("a continuous action is NaN: the policy's weights may have diverged")
    prices = np.asarray(market.prices)
    asked = prices[0] + (given.reshape(size).astype(float).clip(-1, 1) + 1) / 2 * np.ptp(prices)
    return np.searchsorted((prices[1:] + prices[:-1]) / 2, asked)
