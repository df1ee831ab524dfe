"""Turn a memoryless agent into a policy, by showing it every situation that can occur."""

from collections.abc import Callable

import numpy as np

from duopoly_env.engine import Batch, Layout
from duopoly_env.errors import UnsolvableError

MOST_SITUATIONS = 30_000_000
_RECHECKED = 64


def tabulate_period(
    seen: Layout, period: int, behaviour: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """One period of a `Policy`, without the axes on which it does not depend."""
    observations, shape = _situations(seen, period)
    answers = behaviour(observations.copy())
    if answers.ndim == 1:
        again = slice(None, None, -max(len(answers) // _RECHECKED, 1))
        if np.mean(behaviour(observations[again].copy()) != answers[again]) > 0.02:
            raise UnsolvableError(
                f"the agent in seat {seen.visibility.seat} is not memoryless: it answers the "
                "same observation in different ways: give it a method probabilities(observation)"
            )
        answers = (answers + 1).astype(np.int16)
    policy = answers.reshape(*shape, *answers.shape[1:])
    if period > 0:  # level 0 and stock 0 never occur: fill them in from their neighbours
        policy = np.pad(
            policy, [(1, 0), (0, 0), (1, 0)] + [(0, 0)] * (policy.ndim - 3), mode="edge"
        )
    return np.ascontiguousarray(policy[:1] if (policy == policy[:1]).all() else policy)


def _situations(seen: Layout, period: int) -> tuple[np.ndarray, tuple[int, ...]]:
    """The observations in the order of a policy's axes, and the lengths of those axes."""
    market, seat = seen.market, seen.visibility.seat
    levels, opening = np.arange(len(market.prices) + 1), market.opening_stock[1 - seat]
    rival_stocks = np.arange(opening + 1) if seen.visibility.rival_stock else np.array([opening])
    axes = [levels[1:], levels, np.arange(1, market.opening_stock[seat] + 1), rival_stocks]
    if (count := market.horizon * np.prod([len(axis) for axis in axes])) > MOST_SITUATIONS:
        raise UnsolvableError(
            f"the agent in seat {seat} would have to be asked about {count:,} situations, and the "
            f"limit is {MOST_SITUATIONS:,}"
        )
    if period == 0:
        axes = [levels[:1], levels.clip(1) if seat else levels[:1], axes[2][-1:], axes[3][-1:]]
    level, rival_level, stock, rival_stock = (a.ravel() for a in np.meshgrid(*axes, indexing="ij"))
    if period > 0:  # to have no offer is to have sold out
        rival_level, rival_stock = rival_level * (rival_stock > 0), rival_stock * (rival_level > 0)

    batch = Batch(market, len(level))
    batch.state.move[:] = 2 * period + seat
    batch.state.level[:, seat], batch.state.level[:, 1 - seat] = level, rival_level
    batch.state.stock[:, seat], batch.state.stock[:, 1 - seat] = stock, rival_stock
    return batch.observe(seen, batch.rows), tuple(map(len, axes))
