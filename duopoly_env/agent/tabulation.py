"""Turn a memoryless agent into a policy, by showing it every situation that can occur.

One period of a policy is an array by [standing level, rival's level, stock, rival's stock]. After
period 0, the firm that moves has a price and some stock, and its rival has an offer exactly if it
has stock. In period 0 both stocks are whole, the firm has no price yet, and only seat 1 meets one,
if the firms take turns.
"""

from collections.abc import Callable
from math import prod

import numpy as np

from duopoly_env.engine import Batch, Layout
from duopoly_env.errors import UnsolvableError

MOST_SITUATIONS = 30_000_000


def tabulate_period(
    seen: Layout, period: int, behaviour: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """One period of a `Policy`, from a function that gives actions or chances for observations."""
    check_can_tabulate(seen)
    axes = _later_axes(seen) if period else _opening_axes(seen)
    answers = behaviour(_observations(seen, period, axes))
    entries = (answers + 1).astype(np.int16) if answers.ndim == 1 else answers
    policy = entries.reshape(*map(len, axes), *answers.shape[1:])
    return _without_unused_standing_level(_with_zeros_filled_in(policy) if period else policy)


def count_situations(seen: Layout) -> int:
    """About how often an agent is asked, for all periods."""
    return seen.market.horizon * prod(map(len, _later_axes(seen)))


def check_can_tabulate(seen: Layout) -> None:
    """Refuse an agent that would have to be asked too often."""
    if (count := count_situations(seen)) > MOST_SITUATIONS:
        raise UnsolvableError(
            f"the agent in seat {seen.visibility.seat} would have to be asked about {count:,} "
            f"situations, and the limit is {MOST_SITUATIONS:,}"
        )


def _later_axes(seen: Layout) -> list[np.ndarray]:
    """The values along each axis. A stock that the agent cannot see needs only one."""
    seat, opening = seen.visibility.seat, seen.market.opening_stock
    levels, rival_stocks = np.arange(len(seen.market.prices) + 1), np.arange(opening[1 - seat] + 1)
    stocks = np.arange(1, opening[seat] + 1)
    return [levels[1:], levels, stocks, rival_stocks[0 if seen.visibility.rival_stock else -1 :]]


def _opening_axes(seen: Layout) -> list[np.ndarray]:
    _, levels, stocks, rival_stocks = _later_axes(seen)
    meets_a_price = seen.visibility.seat and not seen.market.simultaneous
    rival_levels = levels.clip(1) if meets_a_price else levels[:1]
    return [levels[:1], rival_levels, stocks[-1:], rival_stocks[-1:]]


def _observations(seen: Layout, period: int, axes: list[np.ndarray]) -> np.ndarray:
    """What the agent sees in each combination of the axes' values, written by the rules."""
    level, rival_level, stock, rival_stock = (a.ravel() for a in np.meshgrid(*axes, indexing="ij"))
    if seen.market.unlimited:  # a rival never sells out
        rival_level, rival_stock = rival_level.clip(min(period, 1)), rival_stock.clip(1)
    elif period > 0:  # to have no offer is to have sold out
        rival_level, rival_stock = rival_level * (rival_stock > 0), rival_stock * (rival_level > 0)
    seat, batch = seen.visibility.seat, Batch(seen.market, len(level))
    batch.state.move[:] = 2 * period + seat
    batch.state.level[:, seat], batch.state.level[:, 1 - seat] = level, rival_level
    batch.state.stock[:, seat], batch.state.stock[:, 1 - seat] = stock, rival_stock
    return batch.observe(seen, batch.rows)


def _with_zeros_filled_in(policy: np.ndarray) -> np.ndarray:
    """Standing level 0 and stock 0 never occur, and take their neighbours' entries."""
    return np.pad(policy, [(1, 0), (0, 0), (1, 0)] + [(0, 0)] * (policy.ndim - 3), mode="edge")


def _without_unused_standing_level(policy: np.ndarray) -> np.ndarray:
    """A solver does one pass for each standing level, so an axis of one saves most of its work."""
    return np.ascontiguousarray(policy[:1] if (policy == policy[:1]).all() else policy)
