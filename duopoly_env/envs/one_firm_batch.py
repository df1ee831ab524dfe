"""A batch of markets as one seat meets them. The single-agent interfaces all wrap this."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from duopoly_env.agent import Match, is_mix
from duopoly_env.baselines import seat_agent
from duopoly_env.engine import (
    ALL_VALID,
    UNDECIDED,
    Batch,
    Stack,
    check_action,
    check_actions,
    check_batch_size,
    layout,
    seeds_by_row,
)
from duopoly_env.envs.capacity import check_capacity
from duopoly_env.envs.matches import Matches
from duopoly_env.envs.one_firm_steps import collect_all, step_all, step_one
from duopoly_env.envs.recording import MoveLog, Recorder
from duopoly_env.envs.scenarios import load_pool
from duopoly_env.errors import InputError, whole_number
from duopoly_env.markets import MarketLike, is_list, load_market

Step = tuple[np.ndarray, np.ndarray, np.ndarray]

_FLOAT32, _BOOL = np.dtype(np.float32), np.dtype(bool)  # made once, and not in every step


class OneFirmBatch:
    """`size` markets in which one seat is played from outside, and agents play the others.

    A season ends when the learner's does. The step after that starts the next season.

    Args:
        record: Whether to keep every move of a season.
        extra_bytes: The memory that the interface adds for each market.
        scenarios: Those that the markets draw from, in place of `market` and `opponent`.

    Attributes:
        market: With scenarios, the first one's.
        played: In how many markets the last step played its action, and did not start a season.
    """

    def __init__(
        self,
        size: int,
        market: MarketLike,
        opponent: Any,
        seat: int,
        information: str,
        record: bool = False,
        extra_bytes: int = 0,
        scenarios: Any = None,
        keep: int = 1,
    ) -> None:
        self.size, self.keep = check_batch_size(size), keep
        self.scenarios, stack = None, None
        if scenarios is not None:
            _check_left_out(market, opponent)
            self.scenarios, (market, opponent, seat), stack = load_pool(scenarios, seat, keep)
        elif whole_number("keep", keep, 1) > 1:
            raise InputError("keep is for how long a market keeps its scenario: give scenarios too")
        self.market = market = load_market(market)
        self.seat = whole_number("seat", seat, 0, market.firms - 1)
        self.layout = layout(market, self.seat, information)
        self._shape = self.size, self.layout.size
        self._choices = len(market.prices)
        self._record, self._extra_bytes = record, extra_bytes
        self.matches = Matches(self._new_match(opponent, stack), None if stack else opponent)
        self.started, self.played = False, 0
        self._recorder: Recorder | None = None

    @property
    def match(self) -> Match:
        """The agents that play the first market."""
        return self.matches.first

    @property
    def batch(self) -> Batch:
        """The markets."""
        return self.matches.first.batch

    def record_in(self, log: MoveLog) -> None:
        """Enter the learner's moves in a log, from the next reset on."""
        self._recorder = Recorder(log, self.size)

    def set_opponent(self, opponent: Any, rows: np.ndarray) -> None:
        """Let these markets meet another opponent, from their next seasons on."""
        if self.scenarios:
            raise InputError(
                "each scenario has its own opponent: make a new environment with other scenarios"
            )
        if len(rows):
            self.matches.add(self._new_match(opponent), opponent, rows)

    def reset(self, seed: Any, rows: np.ndarray | None = None) -> np.ndarray:
        """Start new seasons, in `rows` or everywhere, and return all markets' observations.

        `seed` is None, a whole number, or a list or array with one of those for each market. A
        market draws a new scenario if it gets a seed, or if no `rows` are given.
        """
        anew = rows is None
        rows = self.batch.rows if rows is None or not self.started else rows
        if seed is not None or not self.started:
            self._seed(seed, rows)
        if anew:
            self.batch.state.seasons_left[:] = 0
        self.matches.open(rows)
        self._note_left(rows)
        return self.batch.observe(self.layout, self.batch.rows)

    def restart(self, rows: np.ndarray) -> np.ndarray:
        """Start these markets' next seasons, and return their observations."""
        self.matches.open(rows)
        self._note_left(rows)
        return self.batch.observe(self.layout, rows)

    def new_step(self) -> Step:
        """Empty arrays for the results of `step`."""
        return np.empty(self._shape, _FLOAT32), np.empty(self.size), np.empty(self.size, _BOOL)

    def step(self, actions: Any, out: Step | None = None) -> Step:
        """The observations, the rewards and whether each season has ended, in `out` if given."""
        if not self.started:
            raise ResetNeeded("call reset() before step()")
        visibility, out, match = self.layout.visibility, out or self.new_step(), self.matches.first
        batch, checked = match.batch, check_actions(actions, self.size)
        if not self.matches.alone:
            self._step_by_match(checked, out)
        else:
            step = batch.kernels[step_all]
            bad, self.played = step(batch.rules, batch.state, visibility, checked, *out)
            if bad != ALL_VALID:
                check_action(np.asarray(actions)[bad], self._choices)
            if match.asked:
                match.ask()
                batch.call(collect_all, visibility, *out)
            elif match.queue:
                match.queue.refill()
        if self._recorder:
            self._recorder.played(match.batch, checked)
        return out

    def step_one(self, action: Any) -> tuple[np.ndarray, float, bool]:
        """`step` for a batch of one whose season is under way, in the fewest calls."""
        if type(action) is not int or not 0 <= action < self._choices:
            action = check_action(action, self._choices)
        observation = np.empty(self.layout.size, _FLOAT32)
        match, visibility = self.matches.first, self.layout.visibility
        batch = match.batch
        step = batch.kernels[step_one]
        reward, ended = step(batch.rules, batch.state, visibility, action + 1, observation)
        if match.asked:
            match.ask()
            reward, ended = batch.call(step_one, visibility, UNDECIDED, observation)
        elif match.queue:
            match.queue.refill()
        if self._recorder:
            self._recorder.played_one(batch, action)
        return observation, reward, ended

    def abandon(self, rows: np.ndarray) -> None:
        """End these markets' seasons unfinished, so that the next step starts new ones."""
        self.batch.state.move[rows] = self.market.horizon * self.market.firms
        self._note_left(rows)

    def _seed(self, seed: Any, rows: np.ndarray) -> None:
        """Seed the markets in `rows`, and leave the others' luck as it is."""
        seeds = seeds_by_row(seed, self.size) if is_list(seed) else None
        keys, resting = self.batch.state.key.copy(), np.ones(self.size, bool)
        self.matches.change_over(rows)
        if not self.started:
            self.matches.seed(None)
        if seeds is not None:
            self.matches.seed_rows(seeds)
        elif seed is not None:
            self.matches.seed(seed)
        resting[rows] = False
        self.batch.state.key[resting] = keys[resting]
        seeded = rows if seeds is None else [row for row in seeds if not resting[row]]
        self.batch.state.seasons_left[seeded] = 0
        self.started = True

    def _note_left(self, rows: np.ndarray) -> None:
        if self._recorder:
            self._recorder.left(self.batch, rows)

    def _new_match(self, opponent: Any, stack: Stack | None = None) -> Match:
        market, beliefs = self.market, self.layout.visibility.beliefs
        seats = [seat for seat in range(market.firms) if seat != self.seat]
        given = zip(seats, _one_for_each_rival(opponent, len(seats)), strict=True)
        rivals = [seat_agent(one, market, seat) for seat, one in given]
        check_capacity(self.size, [self.layout], self._record, rivals, self._extra_bytes)
        agents = [*rivals[: self.seat], None, *rivals[self.seat :]]
        return Match(market, agents, self.size, stack=stack, beliefs=beliefs, record=self._record)

    def _step_by_match(self, actions: np.ndarray, out: Step) -> None:
        """`step` while the markets have different opponents."""
        over = out[2]
        for action in actions.min(), actions.max():
            check_action(int(action), self._choices)
        self.batch.call(collect_all, self.layout.visibility, *out)
        self.batch.state.reward[:, self.seat] = 0.0
        self.matches.play(under_way := np.flatnonzero(~over), actions)
        self.matches.open(np.flatnonzero(over))
        self.batch.call(collect_all, self.layout.visibility, *out)
        self.played = len(under_way)


def _check_left_out(market: Any, opponent: Any) -> None:
    for name, given, default in ("market", market, "default"), ("opponent", opponent, "uk"):
        if not isinstance(given, str) or given != default:
            raise InputError(f"each scenario has its own {name}: give scenarios, or {name}")


def _one_for_each_rival(opponent: Any, rivals: int) -> list[Any]:
    given = list(opponent) if is_list(opponent) and not is_mix(opponent) else [opponent] * rivals
    if len(given) != rivals:
        raise InputError(
            f"give one opponent, or one for each of the {rivals} other seats, not {len(given)}"
        )
    return given
