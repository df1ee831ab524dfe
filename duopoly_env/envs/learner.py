"""A batch of markets as one seat meets them. The single-agent interfaces all wrap this."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete

from duopoly_env.agent import Lineup
from duopoly_env.baselines import seat_agent
from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import (
    ALL_VALID,
    UNDECIDED,
    Rules,
    State,
    Visibility,
    advance,
    check_action,
    check_actions,
    check_batch_size,
    is_over,
    layout,
    open_season,
    seeds_by_row,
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

    def reset(
        self, seed: int | Sequence[int | None] | None, rows: np.ndarray | None = None
    ) -> np.ndarray:
        """Start new seasons, in `rows` or everywhere, and return all markets' observations."""
        seeds = seeds_by_row(seed, self.size) if is_list(seed) else None
        rows = self.batch.rows if rows is None or not self.started else rows
        keys, resting = self.batch.state.key.copy(), np.ones(self.size, bool)
        if not self.started:
            self.lineup.seed(None)
        if seeds is not None:
            self._seed_each(seeds)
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

    def _seed_each(self, given: dict[int, int]) -> None:
        if given:
            self.lineup.seed_agents(next(iter(given.values())))
        for row, seed in given.items():
            self.batch.seed(seed, rows=slice(row, row + 1))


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
    for row, action in enumerate(actions):
        if not 0 <= action < len(rules.prices) - 1:
            return row
    for row, action in enumerate(actions):
        level = action + 1
        if is_over(rules, state, row):
            open_season(rules, state, row)
            level = UNDECIDED
        state.reward[row, visibility.seat] = 0.0
        advance(rules, state, row, level)
        rewards[row], ended[row] = _collect(rules, state, row, visibility, observations[row])
    return ALL_VALID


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
    for row in range(len(rewards)):
        rewards[row], ended[row] = _collect(rules, state, row, visibility, observations[row])


@inlined
def _collect(
    rules: Rules, state: State, row: int, visibility: Visibility, observation: np.ndarray
) -> tuple[float, bool]:
    write_observation(rules, state, row, visibility, observation)
    return state.reward[row, visibility.seat], is_over(rules, state, row)
