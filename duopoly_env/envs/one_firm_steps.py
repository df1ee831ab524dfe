"""The compiled steps of the environments in which the user plays one firm."""

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import (
    ALL_VALID,
    NOBODY,
    UNDECIDED,
    Rules,
    State,
    Visibility,
    advance,
    as_row,
    block_of,
    block_size,
    clear,
    indices,
    is_over,
    list_flagged,
    open_season,
    play_turn,
    scratch,
    with_columns,
    with_firms,
    write_observation,
)


@kernel
def step_all(
    rules: Rules,
    state: State,
    visibility: Visibility,
    actions: np.ndarray,
    observations: np.ndarray,
    rewards: np.ndarray,
    ended: np.ndarray,
) -> tuple[int, int]:
    """Move in every market, unless an action is out of range.

    Returns that action's row or ALL_VALID, and the number of actions that were played.
    """
    bad = _first_invalid(actions, len(rules.prices) - 1)
    if bad != ALL_VALID:
        return bad, 0
    assert rules.learner > NOBODY  # so the compiler drops this test from the loops
    firms, levels, played = len(rules.opening), scratch(np.uint32), len(actions)
    for first in range(0, len(actions), block_size(rules)):
        block = block_of(state, first, block_size(rules))
        played -= _begin_step(rules, block, actions[first:], levels)
        for turn in range(firms):
            play_turn(rules, block, (rules.learner + turn) % firms, levels)
        _collect_block(
            rules, block, visibility, observations[first:], rewards[first:], ended[first:]
        )
    return ALL_VALID, played


@inlined
def _first_invalid(actions: np.ndarray, choices: int) -> int:
    highest = np.uint64(0)
    for row in indices(actions):  # with no early exit, the usual case is vectorised
        highest = max(highest, np.uint64(actions[row]))  # a negative action becomes a huge one
    if highest >= np.uint64(choices):
        for row, action in enumerate(actions):
            if not 0 <= action < choices:
                return row
    return ALL_VALID


@inlined
def _begin_step(rules: Rules, block: State, actions: np.ndarray, levels: np.ndarray) -> int:
    """Turn the actions into levels, but start a season where one is over. Returns how many."""
    block, over, count = with_firms(block, len(rules.opening)), scratch(np.uint32), 0
    for row in indices(block.key):
        over[row] = is_over(rules, block, row)
        levels[row], count = (actions[row] + 1) * (1 - over[row]), count + over[row]
    clear(block.reward)
    if count:
        rows = scratch(np.uintp)
        for index in range(list_flagged(over, len(block.key), rows)):
            open_season(rules, block, rows[index])
    return count


@kernel
def step_one(
    rules: Rules, state: State, visibility: Visibility, level: int, observation: np.ndarray
) -> tuple[float, bool]:
    if level != UNDECIDED:
        state.reward[0, visibility.seat] = 0.0
        advance(rules, state, 0, level)
    return _collect(rules, state, as_row(0), visibility, observation)


@kernel
def collect_all(
    rules: Rules,
    state: State,
    visibility: Visibility,
    observations: np.ndarray,
    rewards: np.ndarray,
    ended: np.ndarray,
) -> None:
    _collect_block(rules, state, visibility, observations, rewards, ended)


@inlined
def _collect_block(
    rules: Rules,
    block: State,
    visibility: Visibility,
    observations: np.ndarray,
    rewards: np.ndarray,
    ended: np.ndarray,
) -> None:
    firms = len(rules.opening)
    block = with_firms(block, firms)
    if not (visibility.rival_stock or visibility.beliefs):  # as constants, they shorten the loop
        visibility = Visibility(visibility.seat, False, False)
        hidden = with_columns(observations, 1 + 2 * firms)
        for row in indices(block.key):
            rewards[row], ended[row] = _collect(rules, block, row, visibility, hidden[row])
        return
    for row in indices(block.key):
        rewards[row], ended[row] = _collect(rules, block, row, visibility, observations[row])


@inlined
def _collect(
    rules: Rules, state: State, row: int, visibility: Visibility, observation: np.ndarray
) -> tuple[float, bool]:
    write_observation(rules, state, row, visibility, observation)
    return state.reward[row, np.uintp(visibility.seat)], is_over(rules, state, row)
