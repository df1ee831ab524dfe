"""A batch of markets as one seat meets them. The single-agent interfaces all wrap this."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete

from duopoly_env.agent import Lineup
from duopoly_env.baselines import seat_agent
from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import (
    ALL_VALID,
    NOBODY,
    UNDECIDED,
    Rules,
    State,
    Visibility,
    advance,
    block_of,
    block_size,
    check_action,
    check_actions,
    check_batch_size,
    indices,
    is_over,
    layout,
    open_season,
    play_turn,
    scratch,
    seeds_by_row,
    with_columns,
    write_observation,
)
from duopoly_env.errors import InputError, whole_number
from duopoly_env.markets import MarketLike, is_list, load_market

Step = tuple[np.ndarray, np.ndarray, np.ndarray]


class LearnerBatch:
    """`size` markets in which one seat is played from outside, and agents play the others.

    A season ends when the learner's does. The step after that starts the next season.
    """

    def __init__(
        self,
        size: int,
        market: MarketLike,
        opponent: Any,
        seat: int,
        information: str,
        record: bool = False,
    ) -> None:
        self.market = market = load_market(market)
        self.size = check_batch_size(size)
        self.seat = whole_number("seat", seat, 0, market.firms - 1)
        self.layout = layout(market, self.seat, information)
        self.action_space = Discrete(len(market.prices))
        rivals = iter(_one_for_each_rival(opponent, market.firms - 1))
        agents = [
            None if other == seat else seat_agent(next(rivals), market, other)
            for other in range(market.firms)
        ]
        beliefs = self.layout.visibility.beliefs
        self.lineup = Lineup(market, agents, self.size, beliefs=beliefs, record=record)
        self.batch = self.lineup.batch
        self.started = False

    def reset(self, seed: Any, rows: np.ndarray | None = None) -> np.ndarray:
        """Start new seasons, in `rows` or everywhere, and return all markets' observations.

        `seed` is None, a whole number, or a list or array with one of those for each market.
        """
        seeds = seeds_by_row(seed, self.size) if is_list(seed) else None
        rows = self.batch.rows if rows is None or not self.started else rows
        keys, resting = self.batch.state.key.copy(), np.ones(self.size, bool)
        if not self.started:
            self.lineup.seed(None)
        if seeds is not None:
            self.lineup.seed_rows(seeds)
        elif seed is not None:
            self.lineup.seed(seed)
        resting[rows] = False
        self.batch.state.key[resting] = keys[resting]
        self.started = True
        self.lineup.open(rows)
        return self.batch.observe(self.layout, self.batch.rows)

    def new_step(self) -> Step:
        """Empty arrays for the results of `step`."""
        size = self.size
        return np.empty((size, self.layout.size), np.float32), np.empty(size), np.empty(size, bool)

    def step(self, actions: Any, out: Step | None = None) -> Step:
        """The observations, the rewards and whether each season has ended, in `out` if given."""
        if not self.started:
            raise ResetNeeded("call reset() before step()")
        visibility, out = self.layout.visibility, out or self.new_step()
        bad = self.batch.call(_step, visibility, check_actions(actions, self.size), *out)
        if bad != ALL_VALID:
            check_action(np.asarray(actions)[bad], len(self.market.prices))
        if self.lineup.asked:
            self.lineup.ask()
            self.batch.call(_collect_all, visibility, *out)
        return out

    def step_one(self, action: Any) -> tuple[np.ndarray, float, bool]:
        """`step` for a batch of one whose season is under way, in the fewest calls."""
        level = check_action(action, len(self.market.prices)) + 1
        observation = np.empty(self.layout.size, np.float32)
        reward, ended = self.batch.call(_step_one, self.layout.visibility, level, observation)
        if self.lineup.asked:
            self.lineup.ask()
            reward, ended = self.batch.call(
                _step_one, self.layout.visibility, UNDECIDED, observation
            )
        return observation, reward, ended

    def abandon(self, rows: np.ndarray) -> None:
        """End these markets' seasons unfinished, so that the next step starts new ones."""
        self.batch.state.move[rows] = self.market.horizon * self.market.firms


def _one_for_each_rival(opponent: Any, rivals: int) -> list[Any]:
    given = list(opponent) if is_list(opponent) else [opponent] * rivals
    if len(given) != rivals:
        raise InputError(
            f"give one opponent, or one for each of the {rivals} other seats, not {len(given)}"
        )
    return given


@kernel
def _step(
    rules: Rules,
    state: State,
    visibility: Visibility,
    actions: np.ndarray,
    observations: np.ndarray,
    rewards: np.ndarray,
    ended: np.ndarray,
) -> int:
    """Move in every market, or return the row of an action that is out of range."""
    bad = _first_invalid(actions, len(rules.prices) - 1)
    if bad != ALL_VALID:
        return bad
    assert rules.learner > NOBODY  # so the compiler drops this test from the loops
    firms, levels = len(rules.opening), scratch(np.uint32)
    for first in range(0, len(actions), block_size(rules)):
        block = block_of(rules, state, first)
        _begin_step(rules, block, actions[first:], levels)
        for turn in range(firms):
            play_turn(rules, block, (rules.learner + turn) % firms, levels)
        _collect_block(
            rules, block, visibility, observations[first:], rewards[first:], ended[first:]
        )
    return ALL_VALID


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
def _begin_step(rules: Rules, block: State, actions: np.ndarray, levels: np.ndarray) -> None:
    """Turn the actions into levels, except where a season is over: start the next one there."""
    finished, count = scratch(np.uint32), np.uintp(0)
    for row in indices(block.key):
        levels[row] = actions[row] + 1
        block.reward[row, np.uintp(rules.learner)] = 0.0
        finished[count] = row
        count += np.uintp(is_over(rules, block, row))
    for index in range(count):
        open_season(rules, block, finished[index])
        levels[finished[index]] = UNDECIDED


@kernel
def _step_one(
    rules: Rules, state: State, visibility: Visibility, level: int, observation: np.ndarray
) -> tuple[float, bool]:
    if level != UNDECIDED:
        state.reward[0, visibility.seat] = 0.0
        advance(rules, state, 0, level)
    return _collect(rules, state, 0, visibility, observation)


@kernel
def _collect_all(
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
