"""The compiled moves and updates of tabular Q-learning (Watkins and Dayan, 1992).

When a firm's turn comes again, its last move's value goes a step towards what followed it:

    Q(state, action) += rate · (reward + discount · max Q(next state, ·) − Q(state, action))

The reward is the profit of the whole period between the two moves, as in Klein (2021).
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import Rules, State, advance, is_over
from duopoly_env.engine.sales import random_bits, uniform
from duopoly_env.markets import cheapest_rival

NO_MOVE = -1


class QTable(NamedTuple):
    """One seat's learner, as compiled code takes it. A cell is `state · actions + action`."""

    seat: int
    values: np.ndarray  # [cell]
    visits: np.ndarray  # [cell]
    strides: np.ndarray  # [axis of a price table]: in cells, and 0 for an axis that it does not see
    latest: np.ndarray  # [row]: the cell of the move that awaits its update, or NO_MOVE
    moves: np.ndarray  # one entry: how many it has made
    exploration: np.ndarray  # one entry: the chance of a random price
    exploration_factor: float  # by which that chance falls with each move
    learning_rate: float
    rate_decay: float
    discount: float
    endless: bool  # whether a season's end is only a cut in a game that goes on


@kernel
def play_and_learn(rules: Rules, state: State, tables: tuple[QTable, ...]) -> None:
    """In one market after another, move and learn for as long as it is one of these seats' turn.

    If the rules can play all other seats, the markets are therefore consecutive seasons.
    """
    for row in range(len(state.move)):
        moved = True
        while moved:
            moved = False
            for table in tables:
                if is_over(rules, state, row):
                    _end_season(state, row, table)
                elif state.move[row] % len(rules.opening) == table.seat:
                    _move(rules, state, row, table)
                    moved = True


@inlined
def _move(rules: Rules, state: State, row: int, table: QTable) -> None:
    actions, move = len(rules.prices) - 1, state.move[row]
    first = _first_cell(rules, state, row, table)
    best, latest = _best_cell(table.values, first, actions), table.latest[row]
    if latest != NO_MOVE:
        _update(table, latest, state.reward[row, table.seat] + table.discount * table.values[best])
        if first <= latest < first + actions:
            best = _best_cell(table.values, first, actions)
    state.reward[row, table.seat] = 0.0

    chance, draw = table.exploration[0], uniform(random_bits(state.key[row], -1), move)
    cell = first + min(int(draw / chance * actions), actions - 1) if draw < chance else best
    table.exploration[0] *= table.exploration_factor
    table.moves[0] += 1
    # Nobody buys until all have a price. A state that does not show this must not learn from it.
    misleading = table.endless and move < len(rules.opening) - 1 and table.strides[2] == 0
    table.latest[row] = NO_MOVE if misleading else cell
    advance(rules, state, row, cell - first + 1)


@inlined
def _end_season(state: State, row: int, table: QTable) -> None:
    if table.latest[row] != NO_MOVE and not table.endless:
        _update(table, table.latest[row], state.reward[row, table.seat])
    table.latest[row] = NO_MOVE


@inlined
def _update(table: QTable, cell: int, target: float) -> None:
    place, rate = np.uintp(cell), table.learning_rate
    if table.rate_decay > 0:
        rate /= 1 + table.rate_decay * table.visits[place]
        table.visits[place] += 1
    table.values[place] += rate * (target - table.values[place])


@inlined
def _first_cell(rules: Rules, state: State, row: int, table: QTable) -> int:
    firms, seat, strides = len(rules.opening), table.seat, table.strides
    cell = state.move[row] // firms * strides[0] + state.level[row, seat] * strides[1]
    cell += cheapest_rival(state.level[row], seat, firms) * strides[2]
    cell += state.stock[row, seat] * strides[3] + state.stock[row, (seat + 1) % firms] * strides[4]
    return cell


@inlined
def _best_cell(values: np.ndarray, first: int, actions: int) -> int:
    """Of equal values, the lowest price's."""
    best, most = first, values[np.uintp(first)]
    for cell in range(first + 1, first + actions):
        if values[np.uintp(cell)] > most:
            best, most = cell, values[np.uintp(cell)]
    return best
