"""A policy's state, kept for each market: an array or a tensor, or tuples and dicts of them."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from duopoly_env.arrays import as_array, is_tensor
from duopoly_env.errors import InputError
from duopoly_env.user_agents.answers import BadAnswerError, in_words

_HOLDERS = tuple, list, Mapping


def parts_of(state: Any) -> list[Any]:
    """Its arrays and tensors."""
    found: list[Any] = []
    mapped(found.append, state)
    return found


def check_initial_state(state: Any, axis: int) -> None:
    """Refuse what is no state for a batch of one along this axis."""
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer):
        raise InputError(f"state_axis must be a whole number, not {axis!r:.60}")
    for part in parts_of(state) or [state]:
        if not is_tensor(part) and not (hasattr(part, "shape") and as_array(part).dtype != object):
            raise InputError(
                "initial_state must be an array or a tensor, or a tuple or dictionary of them, "
                f"but it holds {part!r:.60}"
            )
        if not -part.ndim <= axis < part.ndim or part.shape[axis] != 1:
            raise InputError(
                f"initial_state is for a batch of one, so its axis {axis} must have length 1, but "
                f"it holds {in_words(part)}: add that axis, or name it as state_axis, which is 1 "
                "for PyTorch's recurrent layers"
            )


class StateBySlot:
    """A row of state for each market, in NumPy's arrays, which are the quickest to index.

    Market `slot` has row `slot + 1`. Row 0 gets the initial state whenever a season opens, so that
    later changes to a learnt one take effect. The latest state is put into these rows only if the
    next call is about other markets.
    """

    def __init__(self, initial: Any, axis: int) -> None:
        self._initial, self._axis = initial, axis
        self._kept = [as_array(first).copy() for first in parts_of(initial)]
        self._latest_slots, self._latest = np.array([-1]), self._kept[:]

    def read(self, slots: np.ndarray, opening: np.ndarray) -> Any:
        """The state of these markets, or the initial one where a season is `opening`."""
        if (opens := opening.any()) or not np.array_equal(slots, self._latest_slots):
            rows, axis = slots + 1, self._axis
            if (last := rows.max()) >= self._kept[0].shape[axis]:
                self._kept = [part.take(range(last + 1), axis, mode="clip") for part in self._kept]
            self._put(self._latest_slots + 1, self._latest)
            if opens:
                self._put(np.zeros(1, int), [as_array(part) for part in parts_of(self._initial)])
                rows[opening] = 0
            self._latest_slots, self._latest = slots, [part.take(rows, axis) for part in self._kept]
        parts = iter(self._latest)
        return mapped(lambda first: _like(first, next(parts)), self._initial)

    def write(self, state: Any) -> None:
        """Keep the state that a policy returned for the one that was read last."""
        parts: list[Any] = []
        mapped(lambda _, part: parts.append(part), self._initial, state)
        for index, part in enumerate(parts):
            new, shape = as_array(part), self._latest[index].shape
            if new.shape != shape or new.dtype.hasobject:
                raise BadAnswerError(
                    f"returned a state that holds {in_words(part)}, where it was given the shape "
                    f"{shape}: a state keeps its shapes, with a row for each observation along "
                    f"state_axis={self._axis}"
                )
            self._latest[index] = new.copy()  # the policy may use its array again

    def _put(self, rows: np.ndarray, parts: list[np.ndarray]) -> None:
        """A part's type widens if the new rows need that, as it would in a loop."""
        if len(rows) == 2 and rows[0] == rows[1]:  # of a doubled lone row, the first counts
            rows[1] = 0
        for index, (kept, new) in enumerate(zip(self._kept, parts, strict=True)):
            self._kept[index] = kept = kept.astype(np.result_type(kept, new), copy=False)
            kept[(slice(None),) * (self._axis % kept.ndim) + (rows,)] = new


def _like(first: Any, part: np.ndarray) -> Any:
    """A tensor on the same device if `first` is one, and in half precision if that is."""
    if not is_tensor(first):
        return part
    tensor = sys.modules["torch"].from_numpy(part)
    if first.dtype.is_floating_point and first.dtype.itemsize < 4:
        return tensor.to(first)
    return tensor if first.is_cpu else tensor.to(first.device)


def mapped(function: Callable[..., Any], state: Any, *others: Any) -> Any:
    """A state of the same form, with the function of each part and of the others' same parts."""
    if not isinstance(state, _HOLDERS):
        return function(state, *others)
    for other in others:
        if _keys(other) != _keys(state):
            raise BadAnswerError(
                f"returned {in_words(other)} as a state, where it was given {in_words(state)}: "
                "return the state in the form of initial_state"
            )
    keys = state if isinstance(state, Mapping) else range(len(state))
    parts = [mapped(function, *(one[key] for one in (state, *others))) for key in keys]
    if isinstance(state, Mapping):
        return dict(zip(keys, parts, strict=True))
    return getattr(state, "_make", type(state))(parts)


def _keys(state: Any) -> Any:
    if isinstance(state, Mapping):
        return state.keys()
    return len(state) if isinstance(state, tuple | list) else None
