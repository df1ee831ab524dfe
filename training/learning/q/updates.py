"""The compiled updates of tabular Q-learning (Watkins and Dayan, 1992).

When a firm's turn comes again, its last move's value goes a step towards what followed it:

    Q(state, action) += rate · (reward + discount · max Q(next state, ·) − Q(state, action))

The reward is the profit of the whole period between the two moves, as in Klein (2021).
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import Rules, State, advance, is_over, random_bits, uniform
from duopoly_env.markets import cheapest_rival, pair_mean

Cell = tuple[int, int]  # a state and an action
NO_MOVE = -1, -1


class QTable(NamedTuple):
    """One seat's learner."""

    seat: int
    values: np.ndarray  # [state, action]
    visits: np.ndarray  # [state, action]
    best: np.ndarray  # [state]: the action with the greatest value
    strides: np.ndarray  # [axis of a price table]: in states, and 0 for one that it does not see
    learning_rate: float
    rate_decay: float
    discount: float
    endless: bool  # whether a season's end is only a cut in a game that goes on
    short_moves: int  # how many of a season's first moves have less than a period's sales
    moves: np.ndarray  # one entry: how many moves it has made in `play_and_learn`
    exploration: np.ndarray  # one entry: the chance of a random price
    exploration_factor: float  # by which that chance falls with each move
    unchanged: np.ndarray  # one entry: its moves since a best action last changed
    patience: float  # after so many of those, it has converged


@kernel
def play_and_learn(rules: Rules, state: State, first: QTable, second: QTable) -> None:
    """Let two learners play the markets' opened seasons, one after another, until both converge."""
    for row in range(len(state.move)):
        if _have_converged(first, second):
            return
        first_cell = second_cell = NO_MOVE
        while not is_over(rules, state, row):
            if state.move[row] % 2 == 0:
                first_cell = move_and_learn(rules, state, row, first, first_cell)
            else:
                second_cell = move_and_learn(rules, state, row, second, second_cell)
        end_season(first, first_cell, state.reward[row, 0])
        end_season(second, second_cell, state.reward[row, 1])


@kernel
def repeat_and_learn(rules: Rules, state: State, first: QTable, second: QTable) -> None:
    """`play_and_learn`, faster, where a period's profits follow from its two prices alone.

    That is so with simultaneous moves, unlimited stock and expected sales.
    """
    for row in range(len(state.move)):
        if _have_converged(first, second):
            return
        levels, stock, stream = state.level[row], state.stock[row], _stream(state, row)
        first_cell = second_cell = NO_MOVE
        first_reward = second_reward = 0.0
        for period in range(rules.horizon):
            now, draw = _state(first, period, levels, stock, 2), uniform(stream, 2 * period)
            _arrive(first, first_cell, first_reward, now)
            first_cell = now, _choose(first, now, draw)
            now, draw = _state(second, period, levels, stock, 2), uniform(stream, 2 * period + 1)
            _arrive(second, second_cell, second_reward, now)
            second_cell = now, _choose(second, now, draw)
            levels[0], levels[1] = first_cell[1] + 1, second_cell[1] + 1
            first_reward = _profit(rules, period, 0, levels)
            second_reward = _profit(rules, period, 1, levels)
        end_season(first, first_cell, first_reward)
        end_season(second, second_cell, second_reward)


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
                now = _state(table, period, levels[row, period], stock[row, period], firms)
                _arrive(table, cell, earned, now)
                misleads = _misleads(table, period * firms + table.seat)
                cell = NO_MOVE if misleads else (now, int(action[row, period]))
                earned = reward[row, period]
        end_season(table, cell, earned)


@inlined
def move_and_learn(rules: Rules, state: State, row: int, table: QTable, last: Cell) -> Cell:
    """Learn from the last move, make the next one, and return its cell."""
    firms, move = len(rules.opening), state.move[row]
    now = _state(table, move // firms, state.level[row], state.stock[row], firms)
    _arrive(table, last, state.reward[row, table.seat], now)
    state.reward[row, table.seat] = 0.0
    action = _choose(table, now, uniform(_stream(state, row), move))
    advance(rules, state, row, action + 1)
    return NO_MOVE if _misleads(table, move) else (now, action)


@inlined
def _stream(state: State, row: int) -> np.uint64:
    """The key of the draws for exploring: the season's entry −1, which the rules leave unused."""
    return random_bits(state.key[row], -1)


@inlined
def _profit(rules: Rules, period: int, seat: int, levels: np.ndarray) -> float:
    sales = pair_mean(rules.rates, 2 * period + 1, seat, levels[seat], levels[1 - seat])
    return sales * (rules.prices[levels[seat]] - rules.cost[seat])


@inlined
def _have_converged(first: QTable, second: QTable) -> bool:
    return first.unchanged[0] >= first.patience and second.unchanged[0] >= second.patience


@inlined
def _choose(table: QTable, now: int, draw: float) -> int:
    chance = table.exploration[0]
    table.exploration[0] *= table.exploration_factor
    table.moves[0] += 1
    if draw < chance:
        actions = table.values.shape[1]
        return min(int(draw / chance * actions), actions - 1)
    return table.best[np.uintp(now)]


@inlined
def _state(table: QTable, period: int, levels: np.ndarray, stock: np.ndarray, firms: int) -> int:
    """The state in which the learner finds itself."""
    seat, strides = table.seat, table.strides
    now = period * strides[0] + levels[seat] * strides[1]
    now += cheapest_rival(levels, seat, firms) * strides[2]
    return now + stock[seat] * strides[3] + stock[(seat + 1) % firms] * strides[4]


@inlined
def _misleads(table: QTable, move: int) -> bool:
    """Whether a period is short, as nobody buys until all have a price, and the state hides it."""
    return table.endless and move < table.short_moves and table.strides[2] == 0


@inlined
def _arrive(table: QTable, last: Cell, reward: float, now: int) -> None:
    """Update the move that led to the state `now`."""
    table.unchanged[0] += 1
    if last != NO_MOVE:
        ahead = table.values[np.uintp(now), np.uintp(table.best[np.uintp(now)])]
        _update(table, last, reward + table.discount * ahead)


@inlined
def end_season(table: QTable, last: Cell, reward: float) -> None:
    if last != NO_MOVE and not table.endless:
        _update(table, last, reward)


@inlined
def _update(table: QTable, cell: Cell, target: float) -> None:
    then, action, rate = np.uintp(cell[0]), np.uintp(cell[1]), table.learning_rate
    if table.rate_decay > 0:
        rate /= 1 + table.rate_decay * table.visits[then, action]
        table.visits[then, action] += 1
    values, best = table.values[then], np.uintp(table.best[then])
    most = values[best]
    values[action] += rate * (target - values[action])
    # Only a fall of the best value, or another that reaches it, can change the best action.
    if values[action] < most if action == best else values[action] >= most:
        table.best[then] = _best_action(values)
        if table.best[then] != best:
            table.unchanged[0] = 0


@inlined
def _best_action(values: np.ndarray) -> int:
    """Of equal values, the lowest price's."""
    best, most = 0, values[0]
    for action in range(1, len(values)):
        if values[np.uintp(action)] > most:
            best, most = action, values[np.uintp(action)]
    return best
