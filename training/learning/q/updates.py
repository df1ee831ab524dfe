"""The compiled updates of tabular Q-learning (Watkins and Dayan, 1992).

When a firm's turn comes again, its last move's value goes a step towards what followed it:

    Q(state, action) += rate · (reward + discount · max Q(next state, ·) − Q(state, action))

The reward is the profit of the whole period between the two moves, as in Klein (2021).
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import Rules, State, advance, is_over, random_bits, uniform
from duopoly_env.markets import cheapest_rival

NO_MOVE = -1


class QTable(NamedTuple):
    """One seat's learner. A cell is `state · actions + action`."""

    seat: int
    values: np.ndarray  # [cell]
    visits: np.ndarray  # [cell]
    actions: int
    strides: np.ndarray  # [axis of a price table]: in cells, and 0 for an axis that it does not see
    learning_rate: float
    rate_decay: float
    discount: float
    endless: bool  # whether a season's end is only a cut in a game that goes on
    moves: np.ndarray  # one entry: how many moves it has made in `play_and_learn`
    exploration: np.ndarray  # one entry: the chance of a random price
    exploration_factor: float  # by which that chance falls with each move


@kernel
def play_and_learn(rules: Rules, state: State, first: QTable, second: QTable) -> None:
    """Let two learners play the markets' opened seasons, one after another, and learn."""
    for row in range(len(state.move)):
        first_cell = second_cell = NO_MOVE
        while not is_over(rules, state, row):
            if state.move[row] % 2 == 0:
                first_cell = _move(rules, state, row, first, first_cell)
            else:
                second_cell = _move(rules, state, row, second, second_cell)
        _end_season(first, first_cell, state.reward[row, 0])
        _end_season(second, second_cell, state.reward[row, 1])


@kernel
def learn_from_record(
    table: QTable,
    made: np.ndarray,
    levels: np.ndarray,
    stock: np.ndarray,
    action: np.ndarray,
    reward: np.ndarray,
) -> None:
    """Make the updates of seasons that have been played, whose record is a `Moves`."""
    firms = levels.shape[2]
    for row in range(len(made)):
        cell, earned = NO_MOVE, 0.0
        for period in range(made.shape[1]):
            if made[row, period]:
                start = _state(table, period, levels[row, period], stock[row, period], firms)
                _arrive(table, cell, earned, start)
                misleads = _misleads(table, period * firms + table.seat, firms)
                cell = NO_MOVE if misleads else start + action[row, period]
                earned = reward[row, period]
        _end_season(table, cell, earned)


@inlined
def _move(rules: Rules, state: State, row: int, table: QTable, last_cell: int) -> int:
    """Learn from the last move, make the next one, and return its cell."""
    firms, move = len(rules.opening), state.move[row]
    start = _state(table, move // firms, state.level[row], state.stock[row], firms)
    cell = _arrive(table, last_cell, state.reward[row, table.seat], start)
    state.reward[row, table.seat] = 0.0
    # The rules leave entry −1 of a season's stream unused, so it starts a stream for exploring.
    chance, draw = table.exploration[0], uniform(random_bits(state.key[row], -1), move)
    if draw < chance:
        cell = start + min(int(draw / chance * table.actions), table.actions - 1)
    table.exploration[0] *= table.exploration_factor
    table.moves[0] += 1
    advance(rules, state, row, cell - start + 1)
    return NO_MOVE if _misleads(table, move, firms) else cell


@inlined
def _state(table: QTable, period: int, levels: np.ndarray, stock: np.ndarray, firms: int) -> int:
    """The first cell of the state in which the learner finds itself."""
    seat, strides = table.seat, table.strides
    cell = period * strides[0] + levels[seat] * strides[1]
    cell += cheapest_rival(levels, seat, firms) * strides[2]
    return cell + stock[seat] * strides[3] + stock[(seat + 1) % firms] * strides[4]


@inlined
def _misleads(table: QTable, move: int, firms: int) -> bool:
    """Whether a period is short, as nobody buys until all have a price, and the state hides it."""
    return table.endless and move < firms - 1 and table.strides[2] == 0


@inlined
def _arrive(table: QTable, last_cell: int, reward: float, start: int) -> int:
    """Update the move that led to the state at `start`, and return that state's best cell."""
    best = _best_cell(table, start)
    if last_cell != NO_MOVE:
        _update(table, last_cell, reward + table.discount * table.values[np.uintp(best)])
        if start <= last_cell < start + table.actions:
            best = _best_cell(table, start)
    return best


@inlined
def _end_season(table: QTable, last_cell: int, reward: float) -> None:
    if last_cell != NO_MOVE and not table.endless:
        _update(table, last_cell, reward)


@inlined
def _update(table: QTable, cell: int, target: float) -> None:
    place, rate = np.uintp(cell), table.learning_rate
    if table.rate_decay > 0:
        rate /= 1 + table.rate_decay * table.visits[place]
        table.visits[place] += 1
    table.values[place] += rate * (target - table.values[place])


@inlined
def _best_cell(table: QTable, start: int) -> int:
    """Of equal values, the lowest price's."""
    best, most = start, table.values[np.uintp(start)]
    for cell in range(start + 1, start + table.actions):
        if table.values[np.uintp(cell)] > most:
            best, most = cell, table.values[np.uintp(cell)]
    return best
