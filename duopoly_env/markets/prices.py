"""The price grid: from a list, a range, or a start, a stop and a step."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import islice, pairwise
from typing import Any

from pydantic import Field

from duopoly_env.errors import InputError
from duopoly_env.markets.checked import Checked, Real

MOST_PRICES = 2_000
_FINEST_GAP = 1e-6  # of the highest price: a float32 observation must tell prices apart


class _Steps(Checked):
    start: Real = Field(gt=0)
    stop: Real = Field(gt=0)
    step: Real = Field(gt=0)


def list_prices(given: Any) -> Any:
    """The entries of a grid, refused before it is built if there are too many."""
    if isinstance(given, Mapping):
        # Decimals, so that 9.99 and steps of 0.1 give the prices that were meant.
        start, stop, step = (Decimal(repr(value)) for _, value in _Steps(**given))
        if stop < start:
            raise InputError(f"stop ({stop}) is below start ({start})")
        count = int((stop - start) / step) + 1
        given = (float(start + index * step) for index in range(count))
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(
            "should be a list such as [10, 20, 30], or { start = 10, stop = 400, step = 10 }, "
            f"not {given!r:.60}"
        )
    entries = tuple(islice(given, MOST_PRICES + 1))
    if not 1 <= len(entries) <= MOST_PRICES:
        mend = ": take a larger step" if entries else ""
        raise InputError(f"there must be from 1 to {MOST_PRICES:,} prices{mend}")
    return entries


def sort_prices(prices: tuple[float, ...]) -> tuple[float, ...]:
    """The grid in rising order, if its prices are distinct."""
    ordered = tuple(sorted(prices))
    for lower, higher in pairwise((0.0, *ordered)):
        if higher == lower:
            raise InputError(f"{higher:g} is listed twice")
        if higher - lower < _FINEST_GAP * ordered[-1]:
            raise InputError(
                f"{lower!r} and {higher!r} are too close: prices must differ by a millionth of "
                "the highest one"
            )
    return ordered


def nearest_action(prices: tuple[float, ...], price: float) -> int:
    """The index of the grid's nearest price, and of the lower one in a tie."""
    above = min(bisect_left(prices, price), len(prices) - 1)
    return above - (above > 0 and price - prices[above - 1] <= prices[above] - price)
