"""Checks on what users pass to an environment. Compiled code itself checks no bounds."""

from typing import Any

import numpy as np

from duopoly_env.arrays import as_array
from duopoly_env.errors import InputError, whole_number

ALL_VALID = -1
"""What a kernel returns in place of the row of an action that is out of range."""

MOST_MARKETS = 10_000_000
_INT64 = np.dtype(np.int64)


def check_batch_size(num_envs: Any) -> int:
    """The number of markets in a batch, as an int."""
    return whole_number("num_envs", num_envs, 1, MOST_MARKETS)


def check_action(action: Any, choices: int) -> int:
    """One action, as an int."""
    if type(action) is int and 0 <= action < choices:
        return action
    if hasattr(action, "detach"):  # a tensor
        action = as_array(action)
    if isinstance(action, np.ndarray) and action.shape == ():
        action = action[()]
    if isinstance(action, np.integer) and 0 <= action < choices:
        return int(action)
    raise InputError(
        f"an action is an index into market.prices, a whole number from 0 to {choices - 1}, "
        f"not {action!r:.60}"
    )


def check_actions(actions: Any, size: int) -> np.ndarray:
    """A batch's actions in the form that kernels take. The kernel must check their range."""
    usual = type(actions) is np.ndarray and actions.dtype is _INT64 and actions.shape == (size,)
    if usual and actions.strides == (8,):
        return actions
    given = as_array(actions)
    if given.shape != (size,) or given.dtype.kind not in "iu":
        raise InputError(
            f"actions must be {size} whole numbers, one for each market, not "
            f"{given.dtype} of shape {given.shape}"
        )
    return np.ascontiguousarray(given, np.int64)


def seeds_by_row(seeds: Any, size: int) -> dict[int, int]:
    """A list with a seed or None for each market, as the seeds of the rows that have one."""
    if len(seeds) != size:
        raise InputError(f"give one seed, or one for each of the {size} markets")
    given = ((row, seed) for row, seed in enumerate(seeds) if seed is not None)
    return {row: whole_number("seed", seed, 0) for row, seed in given}
