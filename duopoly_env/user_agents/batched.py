"""Play a user's agent that answers for many markets at once: a `BatchAgent`, or a policy."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from duopoly_env.agent import BatchAgent
from duopoly_env.errors import AgentError
from duopoly_env.user_agents.answers import (
    BadAnswerError,
    as_actions,
    as_numbers,
    check_chances,
    in_words,
)
from duopoly_env.user_agents.player import Player, unwatched
from duopoly_env.user_code import switching

_ROWS_AT_ONCE = 2048  # so that a network's layers stay in the processor's cache
_NUDGES, _NUDGE = 64, 1e-5


class BatchPlayer(Player):
    """Asks one copy about a whole batch, since that copy keeps the markets apart by itself."""

    why_answers_differ = (
        "its answer depends on more than the observation. If it has dropout or batch statistics, "
        "call its .eval(). If it samples, return the chances. If its weights are drawn as it "
        "loads, seed or load them. If it keeps a state by row, its play is wrong, since the rows "
        "change from call to call: give from_policy that state as initial_state"
    )

    def make_slots(self, size: int) -> None:
        super().make_slots(size)
        self._size = size
        self._calls: dict[str, tuple[Any, ...]] = {}  # to make when the copy is next asked

    def reset(self, seed: int | None = None) -> None:
        if seed is not None:
            self._seed_copy(seed, 0)
        self._call_later("reset", seed)

    def seed_markets(self, seed: int | None, first_stream: int) -> None:
        self._seed_copy(seed, first_stream)
        self._call_later("seed_markets", seed, first_stream)

    def seed_each(self, seeds: Mapping[int, int]) -> None:
        self._seed_copy(next(iter(seeds.values())), 0)
        self._call_later("seed_each", seeds)

    def note_sales(self, slots: np.ndarray, sold: np.ndarray) -> None:
        self._call_later("note_sales", slots.copy(), sold.copy())

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        actions = self._ask_many(self._actions, observations, slots)
        if self.record is not None:
            answers = self.behaviour(observations) if self.agent.has_own_behaviour else actions
            chances = answers if answers.ndim > 1 else None
            self.record.append((slots.copy(), observations.copy(), actions, chances))
        return actions

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        firsts = range(0, len(observations), _ROWS_AT_ONCE)
        parts = (observations[first : first + _ROWS_AT_ONCE] for first in firsts)
        answers = [self._ask_many(self._behaviour, part, None) for part in parts]
        return np.concatenate(answers)

    def is_close_call(self, shown: np.ndarray, row: int, first: int, second: int) -> bool:
        """Sums round differently in batches of different sizes, which can tip a near tie.

        It is one if, in one batch with other rows, the answer is steady but tiny changes to the
        observation give both answers.
        """
        rng, same = np.random.default_rng(0), np.tile(shown[row], (_NUDGES, 1))
        near = same + rng.normal(0, _NUDGE, same.shape).astype(np.float32)
        others = rng.random(same.shape, np.float32)
        batch = np.concatenate([same, near, others])
        try:
            steady, nudged, _ = np.split(self.for_batch(1, 0).behaviour(batch), 3)
        except AgentError:  # it takes only observations that can occur
            return False
        both = min((nudged == first).mean(), (nudged == second).mean()) > 0.2
        return bool(both and (steady == steady[0]).all())

    def _seed_copy(self, seed: int | None, stream: int) -> None:
        """Stream 0 opens a match. A later one goes on with the global generators as they are."""
        self._stream = seed, stream
        if self.copies and stream == 0:
            self.copies[0].seed(self._global_seed(self._stream))

    def _call_later(self, method: str, *arguments: Any) -> None:
        if method != "reset" or arguments != (None,):  # which must not cancel an earlier seed
            self._calls.pop(method, None)
            self._calls[method] = arguments

    def _ask_many(
        self, question: Callable[..., np.ndarray], observations: np.ndarray, slots: Any
    ) -> np.ndarray:
        with switching():
            without_slots = None if self.copies else self._load_once()
            loaded = self.copies[0]
            if self.agent.callback is not unwatched:
                self.agent.callback(self.view(observations[0]))
            loaded.isolation.enter()
            try:
                if without_slots is not None:
                    loaded.agent = without_slots.for_batch(self._size, None)
                while self._calls:
                    method = next(iter(self._calls))
                    getattr(loaded.agent, method)(*self._calls.pop(method))
                answers = question(loaded.agent, observations.copy(), slots)
            except (Exception, SystemExit) as error:
                row = error.row if isinstance(error, BadAnswerError) else 0
                self._blame(error, loaded.agent, self.view(observations[row]))
        self.agent.callback(None)
        return answers

    def _load_once(self) -> BatchAgent:
        """Load a copy, or take the match's, and return its agent as it was before it had slots."""
        kept = [] if self._kept is None else self._kept
        if not kept:
            kept.append((loaded := self._load(self._stream), loaded.agent))
        self.copies = [kept[0][0]]
        return kept[0][1]

    def _actions(self, agent: Any, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        answer = agent.act_many(observations, slots.copy())
        return as_actions(answer, len(slots), len(self.market.prices))

    def _behaviour(self, agent: Any, observations: np.ndarray, _: None) -> np.ndarray:
        rows, choices = len(observations), len(self.market.prices)
        answers = as_numbers(agent.behaviour(observations))
        if answers.ndim != 2:
            return as_actions(answers, rows, choices)
        if answers.shape != (rows, choices) or answers.dtype.kind not in "fiub":
            raise BadAnswerError(
                f"returned {in_words(answers)}, and not chances of shape ({rows}, {choices})"
            )
        answers = answers if answers.dtype == np.float32 else answers.astype(float)
        return answers / check_chances(answers)[:, None]
