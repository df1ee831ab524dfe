"""How solvers say how far they are. They show nothing themselves."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import accumulate
from typing import TypeVar

Watcher = Callable[[str, float], None]
"""Takes what is being solved, such as "FK", and the share of it that is done."""

Item = TypeVar("Item")

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def solver_progress(watcher: Watcher | None) -> Iterator[None]:
    """Tell `watcher` how each solve in this thread gets on. Its last call for each has share 1.

    Args:
        watcher: A function of what is being solved and the share that is done, or None for quiet.
    """
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def reported(
    what: str, items: Sequence[Item], costs: Sequence[int] | None = None
) -> Iterator[Item]:
    """Go through the items of a solve, and report each when done. By default, each costs 1."""
    watcher, costs = _WATCHER.get(), costs or [1] * len(items)
    total = sum(costs)
    for item, done in zip(items, accumulate(costs), strict=True):
        yield item
        if watcher is not None:
            watcher(what, done / total)


def duration(seconds: float) -> str:
    """A rough length of time, such as "3 minutes"."""
    for unit, length in ("days", 86_400), ("hours", 3_600), ("minutes", 60), ("seconds", 1):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.0f} {unit}"
    return "1 second"
