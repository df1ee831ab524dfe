"""Check what users' code answers, before the rules get it."""

import math
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from duopoly_env.engine import check_action
from duopoly_env.errors import InputError


class BadAnswerError(Exception):
    """What an agent answered, and why that is no move."""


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
    chances = np.array(answer, float)
    if chances.shape != (choices,) or not (chances.min() >= 0 and abs(chances.sum() - 1) < 1e-4):
        raise BadAnswerError(f"returned probabilities that are not {choices} shares of one")
    return chances / chances.sum()


def near_the_grid(prices: tuple[float, ...]) -> tuple[float, float]:
    """The range of prices that are at most half a step, or half their size, beyond the grid."""
    steps = np.diff(prices) if len(prices) > 1 else prices
    return prices[0] - min(steps[0], prices[0]) / 2, prices[-1] + steps[-1] / 2


def _only_entry(answer: Any) -> Any:
    """The number in an array, tensor or Series of one. Anything else stays as it is."""
    try:
        return answer.item()
    except (AttributeError, ValueError, RuntimeError, TypeError):
        return answer
