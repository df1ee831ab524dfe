"""Check what users' code answers, before the rules get it."""

import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from duopoly_env.arrays import as_array, is_masked, is_tensor
from duopoly_env.engine import check_action
from duopoly_env.errors import InputError

SUM_TOLERANCE = 1e-4
_HALF_TOLERANCE = 1e-2  # for chances that were computed in half precision


class BadAnswerError(Exception):
    """What an agent answered, and why that is no move. In a batch, `row` says where."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


def as_price(answer: Any) -> float:
    """Any single number that is finite and not negative."""
    if type(answer) is float and 0 <= answer < math.inf:
        return answer
    answer = _only_entry(answer)
    if isinstance(answer, bool) or not isinstance(answer, Real | Decimal):
        raise BadAnswerError(f"returned {answer!r:.60}, which is not a price")
    with suppress(OverflowError, ValueError):
        if 0 <= (price := float(answer)) < math.inf:
            return price
    raise BadAnswerError(f"returned {answer!s:.60}, which is not a price")


def as_action(answer: Any, choices: int) -> int:
    """An index into the market's prices."""
    try:
        return check_action(answer if type(answer) is int else _only_entry(answer), choices)
    except InputError as error:
        raise BadAnswerError(f"returned no action: {error}") from None


def as_chances(answer: Any, choices: int) -> np.ndarray:
    """The chance of each action."""
    chances = as_numbers(answer, axes=1)
    with suppress(BadAnswerError, TypeError, ValueError):
        if chances.shape == (choices,) and chances.dtype.kind != "c":
            check_chances((chances := chances.astype(float))[None])
            return chances / chances.sum()
    raise BadAnswerError(f"returned probabilities that are not {choices} shares of one")


def as_numbers(answer: Any, axes: int = 2) -> np.ndarray:
    """An answer as an array, unless it says more than an array can, and that would be lost.

    If it has so many `axes`, the last one is by price.
    """
    if type(answer) is np.ndarray or is_tensor(answer):
        return as_array(answer)
    if is_masked(answer):
        raise BadAnswerError(
            "returned an array with masked entries: fill them in, with .filled(0) for chances or "
            ".filled(-np.inf) for scores and logits"
        )
    if hasattr(answer, "log_prob") and hasattr(answer, "sample"):
        raise BadAnswerError(f"returned {in_words(answer)}: return its chances or its mean")
    found, parts = as_array(answer), answer if isinstance(answer, list | tuple) else [answer]
    if found.ndim == axes and not all(map(_in_order, parts)):
        raise BadAnswerError(
            f"returned {in_words(answer)} whose labels are out of order, but entries are read by "
            "their place: sort it by its labels, or return its .to_numpy()"
        )
    return found


def as_actions(answer: Any, rows: int, choices: int) -> np.ndarray:
    """A new array with an index into the market's prices for each of a batch's rows."""
    given = as_array(answer)
    if given.shape != (rows,) or given.dtype.kind not in "iub":
        raise BadAnswerError(
            f"returned {in_words(answer)} for {rows} observations: return an integer for each"
        )
    actions = given.astype(np.int64)
    if actions.view(np.uint64).max(initial=0) >= choices:  # as unsigned, a negative one is large
        row = int(((actions < 0) | (actions >= choices)).argmax())
        raise BadAnswerError(
            f"returned the action {given[row]}, but an action is an index into market.prices, "
            f"from 0 to {choices - 1}",
            row,
        )
    return actions


def check_chances(chances: np.ndarray, mend: str = "") -> np.ndarray:
    """Refuse rows that are not shares of one, and return each row's sum.

    The `mend` is for negative entries.
    """
    if chances.min() >= 0:
        totals = chances @ np.ones(chances.shape[1], chances.dtype)
        error = abs(totals - 1).max()
        if error < SUM_TOLERANCE or (error < _HALF_TOLERANCE and _have_half_precision(chances)):
            return totals
    check_scores(chances)
    negative, totals = (chances < 0).any(axis=1), chances.sum(axis=1)
    row = int(negative.argmax() if negative.any() else abs(totals - 1).argmax())
    fault = f"are negative{mend}"
    if not negative.any():
        fault = f"sum to {totals[row]:.5g}, and not to one: divide each row by its sum"
    raise BadAnswerError(f"returned chances that {fault}", row)


def check_scores(scores: np.ndarray) -> None:
    """Refuse rows that have no finite highest entry. An entry of -inf rules its action out."""
    if np.isfinite(scores).all():
        return
    if (bad := ~np.isfinite(scores.max(axis=1))).any():
        raise BadAnswerError(
            "returned NaN or infinite values: if its training has diverged, lower the learning "
            "rate, and otherwise look for a division by a field that can be 0",
            int(bad.argmax()),
        )


def in_words(answer: Any) -> str:
    """What kind of thing an answer is."""
    if hasattr(answer, "shape"):
        plain = isinstance(answer, np.ndarray) or is_tensor(answer)
        kind = answer.dtype if plain else f"a {type(answer).__name__}"
        return f"{kind} of shape {tuple(answer.shape)}"
    if isinstance(answer, Mapping):
        return f"a dictionary with the keys {list(answer)!r:.60}"
    if isinstance(answer, list | tuple):
        return f"a {type(answer).__name__} of {len(answer)}"
    return f"{answer!r:.40}"


def sb3_mend(given: Any) -> str:
    """A sentence to add to an error about a model of Stable-Baselines3, or a part of one."""
    kinds = type(getattr(given, "__self__", given)).__mro__
    is_sb3 = any(kind.__module__.startswith("stable_baselines3.") for kind in kinds)
    return ". For a model of Stable-Baselines3, pass agents.from_sb3(model)" if is_sb3 else ""


def near_the_grid(prices: tuple[float, ...]) -> tuple[float, float]:
    """The range of prices that are at most half a step, or half their size, beyond the grid."""
    steps = np.diff(prices) if len(prices) > 1 else prices
    return prices[0] - min(steps[0], prices[0]) / 2, prices[-1] + steps[-1] / 2


def _have_half_precision(chances: np.ndarray) -> bool:
    """Whether no entry has more than the 11 significant bits of a `float16`, whatever its type."""
    return not (np.frexp(chances)[0] * 2**11 % 1).any()


def _in_order(part: Any) -> bool:
    """Not so one of pandas' objects whose last axis is labelled with numbers that do not rise."""
    labels = part.axes[-1] if hasattr(part, "iloc") else None
    return labels is None or labels.dtype.kind not in "fiu" or labels.is_monotonic_increasing


def _only_entry(answer: Any) -> Any:
    """The number in an array, tensor or Series of one. Anything else stays as it is."""
    try:
        return answer if is_masked(answer) else answer.item()
    except (AttributeError, ValueError, RuntimeError, TypeError):
        return answer
