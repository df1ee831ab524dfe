"""The kinds of demand that can be fitted. To add one, list its parameters here."""

import math
from collections.abc import Callable
from typing import NamedTuple


class Parameter(NamedTuple):
    """A key of a demand model, as the search sees it.

    Attributes:
        start: Where the search begins. It stays there if the log says nothing about it.
        unit: A change that would alter demand by about its own size.
        low: The least that it may be.
        high: The most that it may be.
        logarithmic: Whether those four are of the key's logarithm.
    """

    start: float
    unit: float = 1.0
    low: float = -math.inf
    high: float = math.inf
    logarithmic: bool = False


class Typical(NamedTuple):
    """A log's mean sales a period, and its mean and its highest price."""

    rate: float
    price: float
    highest: float


def _power(log: Typical) -> dict[str, Parameter]:
    scale = math.log(min(2 * log.rate, 1)) + 2 * math.log(log.price)
    return {
        "scale": Parameter(scale, low=-300, high=300, logarithmic=True),
        "elasticity": Parameter(2),
        "drift": Parameter(0),
        "substitution": Parameter(0.8, low=0, high=0.999),
    }


def _logit(log: Typical) -> dict[str, Parameter]:
    """Only the difference of `quality` and `outside` matters, so `outside` stays at 0."""
    arrivals = math.log(3 * log.rate)
    return {
        "arrivals": Parameter(arrivals, low=arrivals - 10, high=arrivals + 10, logarithmic=True),
        "sensitivity": Parameter(2 / log.price, 1 / log.price, low=0),
        "quality": Parameter(2),
    }


def _linear(log: Typical) -> dict[str, Parameter]:
    slope = log.rate / log.highest
    return {
        "intercept": Parameter(log.rate + slope * log.price, log.rate, low=0),
        "slope": Parameter(slope, log.rate / log.price, low=1e-6 * slope),
        "cross": Parameter(0, log.rate / log.price, low=0),
    }


def _exponential(log: Typical) -> dict[str, Parameter]:
    return {
        "intercept": Parameter(math.log(log.rate) + 1),
        "slope": Parameter(1 / log.price, 1 / log.price),
        "cross": Parameter(0, 1 / log.price),
    }


PARAMETERS: dict[str, Callable[[Typical], dict[str, Parameter]]] = {
    "power": _power,
    "logit": _logit,
    "linear": _linear,
    "exponential": _exponential,
}
"""Where a log cannot tell two parameters apart, the earlier one is fitted."""

CAPPED = {"power"}
"""The kinds whose rate is at most 1. Only their multipliers can raise it."""
