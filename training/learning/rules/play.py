"""Play seasons in which a rule learns at every move, beside any other learner.

Each of a rule's moves takes one compiled call, in which `q` or a table makes its own move too.
"""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from duopoly_env.agent import Situation
from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import NOBODY, UNDECIDED, Batch, Rules, State, advance, is_over
from duopoly_env.user_code import Needs, active, switching
from training.learning.learner import Learner
from training.learning.q.learner import MOST_ONLINE_MOVES, is_plain_q
from training.learning.q.updates import NO_MOVE, QTable, end_season, move_and_learn
from training.learning.rounds import PlayedSeasons
from training.learning.rules.learner import RuleLearner

_Turn = tuple[int, Situation, float, float]
"""Who must be asked, or NOBODY; its situation; its profit since its last move; and its sales."""


def train_with_rules(
    learners: Sequence[Learner | RuleLearner], most_seasons: int, seed: int
) -> None:
    """`Learner.train_beside`, for two learners by seat, of which at least one is a rule."""
    market = next(one.market for one in learners if isinstance(one, RuleLearner))
    other = next((one for one in learners if isinstance(one, Learner)), None)
    seasons = min(most_seasons, MOST_ONLINE_MOVES // market.horizon)
    beliefs = any(one.layout.visibility.beliefs for one in learners if isinstance(one, RuleLearner))
    if other is None:
        batch = Batch(market, seasons, beliefs=beliefs)
        _play(batch, seed, learners, partial(batch.call, _next_turn))
        return
    seat = learners.index(other)
    if is_plain_q(other):
        batch, table = Batch(market, seasons), other.compiled(seat)
        _play(batch, seed, learners, partial(batch.call, _answer, table, np.array(NO_MOVE)))
        other.steps += int(table.moves[0])
        return
    seasons, explorer = min(seasons, other.seasons), other.explorer(seat)
    tables = [explorer.table if own == seat else None for own in range(2)]
    batch = Batch(market, seasons, tables=tables, beliefs=beliefs, record=True)
    asked, ours = explorer.for_batch(seasons, seed), active()

    def next_turn(row: int, level: int) -> _Turn:
        while (turn := batch.call(_next_turn, row, level))[0] == seat:
            ours.enter()
            rows = batch.rows[row : row + 1]
            level = int(asked.act_many(batch.observe(asked.layout, rows), rows)[0]) + 1
        return turn

    _play(batch, seed, learners, next_turn, whole=True)
    other.steps += (played := PlayedSeasons(seat, batch)).steps
    other.learn([played])


def _play(
    batch: Batch, seed: int, learners: Sequence[Any], next_turn: Any, whole: bool = False
) -> None:
    """Play the markets' seasons one after another: the `whole` batch, or until both converge."""
    rules = [one for one in learners if isinstance(one, RuleLearner)]
    beliefs, unlimited = len(batch.state.belief) > 0, batch.market.unlimited
    observation: Any = None  # a view needs one only for its beliefs
    batch.seed(seed)
    batch.open(batch.rows)
    with _quick_turns(rules):
        for row in range(batch.size):
            if not whole and all(one.converged for one in learners):
                return
            seat, situation, profit, sold = next_turn(row, UNDECIDED)
            while seat != NOBODY:
                rule = learners[seat]
                if unlimited:
                    rule.viewer.sold = sold
                if beliefs:
                    [observation] = batch.observe(rule.layout, batch.rows[row : row + 1])
                action = rule.move(rule.viewer.see(situation, observation), profit)
                seat, situation, profit, sold = next_turn(row, action + 1)
            for rule in rules:
                rule.end_season(float(batch.state.reward[row, rule.seat]))


@contextmanager
def _quick_turns(rules: Sequence[RuleLearner]) -> Iterator[None]:
    """A block for the rules' moves, without two costs that would each double a move's.

    A second rule draws from the first's global generators, so that none are exchanged. And the
    garbage collector, which a season's views keep busy, passes over all older objects.
    """
    needs = rules[-1].isolation.needs
    rules[-1].isolation.needs = Needs(generators=len(rules) == 1)
    gc.freeze()
    try:
        with switching():
            yield
    finally:
        gc.unfreeze()
        rules[-1].isolation.needs = needs


@kernel
def _next_turn(rules: Rules, state: State, row: int, level: int) -> _Turn:
    """Post the mover's level, and play until a firm must be asked."""
    advance(rules, state, row, level)
    return _turn(rules, state, row)


@kernel
def _answer(
    rules: Rules, state: State, table: QTable, last: np.ndarray, row: int, level: int
) -> _Turn:
    """The same beside `q`, which moves and learns on the way. `last` holds its last move's cell."""
    advance(rules, state, row, level)
    cell = last[0], last[1]
    while not is_over(rules, state, row) and state.move[row] % 2 == table.seat:
        cell = move_and_learn(rules, state, row, table, cell)
    if is_over(rules, state, row):
        end_season(table, cell, state.reward[row, table.seat])
        cell = NO_MOVE
    last[0], last[1] = cell
    return _turn(rules, state, row)


@inlined
def _turn(rules: Rules, state: State, row: int) -> _Turn:
    period, seat = divmod(int(state.move[row]), 2)
    stocks, levels = state.stock[row], state.level[row]
    situation = period, stocks[seat], levels[seat], (levels[1 - seat],), (stocks[1 - seat],)
    if is_over(rules, state, row):
        return NOBODY, situation, 0.0, 0.0
    profit, state.reward[row, seat] = state.reward[row, seat], 0.0
    return seat, situation, profit, state.sold[row, seat]
