"""Where a policy loses: the chance of each situation, beside the best response's action values.

With the best response's action values `Q` and values `V`, and the chances `d` of the situations
when the agent's own policy `π` plays,

    ceiling − profit = Σₜ δᵗ · Σₛ dₜ(s) · (Vₜ(s) − Σₐ πₜ(a | s) · Qₜ(s, a))

This is the performance difference lemma of reinforcement learning. It holds exactly. So for any
agent, with or without memory, the same sum over the moves that it made has that mean: its regret.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from duopoly_env.engine import SeatRecord
from duopoly_env.markets import Market
from duopoly_env.solvers.exact import against
from duopoly_env.solvers.forward import situation_chances
from duopoly_env.solvers.induction import Policy, induct
from duopoly_env.solvers.interval import PROFIT
from duopoly_env.solvers.limits import check_memory, check_solvable

_MOST_CELLS = 2**21  # of the arrays in which a period's recorded moves are valued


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


class RecordedMoves(NamedTuple):
    """Moves of one seat, in any order. Each field has the axis [move].

    The levels are the public ones just before the move. A `chosen` level of 0 gives up the season.
    """

    season: np.ndarray
    period: np.ndarray
    level: np.ndarray
    rival_level: np.ndarray
    stock: np.ndarray
    rival_stock: np.ndarray
    chosen: np.ndarray


def recorded_moves(record: SeatRecord, seat: int) -> RecordedMoves:
    """The moves in a duopoly's record. Each row is a season."""
    made = record.chosen > 0
    levels, stocks = record.levels[made].T, record.stock[made].T
    situation = levels[seat], levels[1 - seat], stocks[seat], stocks[1 - seat]
    seasons, periods = np.nonzero(made)
    return RecordedMoves(seasons, periods, *situation, record.chosen[made])


def regrets(market: Market, rival: Policy, seat: int, moves: RecordedMoves) -> np.ndarray:
    """What each move lost against the best response, `δᵗ · (V − Q)`, with no luck of the sales.

    It holds one period's action values at a time.
    """
    lost, order = np.zeros(len(moves.period)), np.argsort(moves.period, kind="stable")
    starts = np.searchsorted(moves.period[order], np.arange(market.horizon + 1))
    most = max(_MOST_CELLS // len(market.prices), 1)
    for stage in induct(market, against(rival, seat), action_values=True, what="the regret"):
        if stage.seat != seat:
            continue
        replies = rival(stage.period) if market.simultaneous else None
        start, end = starts[stage.period : stage.period + 2]
        for first in range(start, end, most):
            rows = order[first : min(first + most, end)]
            made = RecordedMoves(*(field[rows] for field in moves))
            values = _action_values(stage.action_values, replies, made)
            earned = values[np.arange(len(rows)), made.chosen - 1] * (made.chosen > 0)
            lost[rows] = market.discount**stage.period * (values.max(axis=1) - earned)
    return lost


def _action_values(
    table: np.ndarray, replies: np.ndarray | None, moves: RecordedMoves
) -> np.ndarray:
    """By [move, action]. With simultaneous moves, the mean over the rival's `replies`."""
    stocks = moves.stock, moves.rival_stock
    if replies is None:
        return table[moves.rival_level, *stocks]
    seen = moves.rival_level, moves.level, moves.rival_stock, moves.stock  # by the rival
    reply = replies[*(axis.clip(max=n - 1) for axis, n in zip(seen, replies.shape, strict=False))]
    if reply.ndim == 1:
        return table[reply * (moves.rival_stock > 0), *stocks]
    values = np.zeros((len(reply), table.shape[-1]))
    for action in np.flatnonzero(reply.any(axis=0)):
        values += reply[:, action, None] * table[action + 1, *stocks]
    return np.where(moves.rival_stock[:, None] > 0, values, table[0, *stocks])
