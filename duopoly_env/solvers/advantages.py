"""Where a policy loses: the chance of each situation, beside the best response's action values.

With the best response's action values `Q` and values `V`, and the chances `d` of the situations
when the agent's own policy `π` plays,

    ceiling − profit = Σₜ δᵗ · Σₛ dₜ(s) · (Vₜ(s) − Σₐ πₜ(a | s) · Qₜ(s, a))

This is the performance difference lemma of reinforcement learning. It holds exactly.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from duopoly_env.markets import Market
from duopoly_env.solvers.exact import against
from duopoly_env.solvers.forward import situation_chances
from duopoly_env.solvers.induction import Policy, induct
from duopoly_env.solvers.interval import PROFIT
from duopoly_env.solvers.limits import check_memory, check_solvable


class MoveValues(NamedTuple):
    """One of an agent's moves.

    Attributes:
        period: The move's period.
        policy: What the agent does in it, as a `Policy` gives it.
        chances: The chance of each situation, by [standing level or 1, rival's level, stock,
            rival's stock].
        action_values: The profit to come from an action and best play afterwards, by [rival's
            level, stock, rival's stock, action]. At stock zero they mean nothing.
        best_levels: The best response, by [rival's level, stock, rival's stock].
        losses: Each situation's term in the sum above, with the axes of `chances`.
    """

    period: int
    policy: np.ndarray
    chances: np.ndarray
    action_values: np.ndarray
    best_levels: np.ndarray
    losses: np.ndarray


def best_response_moves(
    market: Market, policies: Sequence[Policy], seat: int
) -> Iterator[MoveValues]:
    """The moves of one seat, from the last to the first.

    Args:
        market: A duopoly.
        policies: Both seats' policies.
        seat: The seat whose policy is compared with the best response to the other's.
    """
    what = "the best response's action values"
    check_solvable(market, what, planes=10 + 2 * len(market.prices))
    reached = []
    for chances in islice(situation_chances(market, policies), seat, 2 * market.horizon, 2):
        check_memory(what, market.horizon * chances.nbytes)
        reached.append(chances)
    for stage in induct(market, against(policies[1 - seat], seat), action_values=True, what=what):
        if stage.seat == seat:
            policy, chances = policies[seat](stage.period), reached.pop()
            advantage = stage.values[0, PROFIT] - _value_of(policy, stage.action_values)
            losses = market.discount**stage.period * chances * advantage
            losses[:, :, 0] = 0.0  # a sold-out firm has no choice
            best = stage.levels[0]
            yield MoveValues(stage.period, policy, chances, stage.action_values, best, losses)


def _value_of(policy: np.ndarray, action_values: np.ndarray) -> np.ndarray:
    """The value of what a policy chooses, by its four axes."""
    if policy.ndim == 5:
        return np.einsum("...a,...a->...", policy, action_values[None])
    actions = np.maximum(policy[..., None] - 1, 0)
    return np.take_along_axis(action_values[None], actions, axis=-1)[..., 0]
