"""The two kinds of learner, built in and a user's own, in a form that a worker can run."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from duopoly_env.errors import InputError, unknown
from duopoly_env.user_code import take
from training.agent_files import UsersCode, find_code
from training.benchmarking.interface import BenchmarkTask, definition_of
from training.benchmarking.tasks import most_steps
from training.learning import (
    LEARNERS,
    LearningTask,
    Opponents,
    Options,
    check_task,
    make_options,
    parse_learner,
)
from training.workers import Pool

Learn = Callable[[BenchmarkTask], Any]

_SNAPSHOTS = 10


@dataclass(frozen=True)
class BuiltInLearner:
    """One of `LEARNERS`, with the options that were given."""

    name: str
    algorithm: str
    given: dict[str, str]

    @property
    def digests(self) -> tuple[str, str]:
        """What identifies its code, and its data."""
        return f"{self.algorithm} {sorted(self.given.items())}", ""

    def has_digest(self, stored: str) -> bool:
        """Whether it is the learner whose first digest this is."""
        return stored == self.digests[0]

    @contextmanager
    def loaded(self, seed: int) -> Iterator[Learn]:
        """Its function from a task to agents."""
        yield self._learn

    def plan(self, task: BenchmarkTask) -> tuple[Options, LearningTask]:
        """Its steps are the budget, or fewer if one update more could pass the allowance."""
        market, seats = definition_of(task).market, definition_of(task).seats
        learning, budget = LearningTask(market, seats, "hidden", task.seed), task.steps * len(seats)
        options = make_options(self.algorithm, market, self.given | {"steps": budget})
        if (room := most_steps(budget) - options.steps_an_update(learning)) < budget:
            options = make_options(self.algorithm, market, self.given | {"steps": max(room, 1)})
        check_task(options, learning)
        return options, learning

    def _learn(self, task: BenchmarkTask) -> Any:
        options, learning = self.plan(task)
        learner, seats, rival = options.build(learning), learning.seats, definition_of(task).rival
        fixed = {} if rival is None else {seats[0]: [rival]}
        opponents = Opponents(fixed, float(rival is None), learner.live_agent, task.usage._log)

        def take_snapshot() -> None:
            if rival is None and learner.progress * _SNAPSHOTS >= len(opponents.snapshots) + 1:
                opponents.snapshots.append({seat: learner.snapshot(seat) for seat in seats})

        with learner.running():
            learner.train(opponents, take_snapshot)
        task.usage.steps[seats[0]] += learner.steps
        if options.is_privileged:
            task.usage.extras.add("privileged")
        agents = [learner.agent(seat) for seat in seats]
        return agents if rival is None else agents[0]


@dataclass(frozen=True)
class UsersLearner:
    """A user's function, with the files that it depends on."""

    name: str
    code: UsersCode

    @property
    def digests(self) -> tuple[str, str]:
        """What identifies its code, and its data."""
        return self.code.digests

    def has_digest(self, stored: str) -> bool:
        """Whether it is the learner for which this or an earlier release stored a first digest."""
        return self.code.has_digest(stored)

    @contextmanager
    def loaded(self, seed: int) -> Iterator[Learn]:
        """Its function from a task to an agent, in a block with seeded global generators."""
        with self.code.loaded(seed, lambda module, shown: take(module, "learn", shown)) as learn:
            if not callable(learn):
                raise InputError(f"{self.name} is not a function: write def learn(task)")
            yield learn


AnyLearner = BuiltInLearner | UsersLearner


def make_learner(given: Any, pool: Pool | None) -> AnyLearner:
    """A function, a Python file or a built-in learner's spec, ready for the pool's workers."""
    if code := find_code(given, pool):
        return UsersLearner(code.name, code)
    if not isinstance(given, str | os.PathLike):
        raise unknown("learner", given, [*LEARNERS, "file.py:name", "a function"])
    algorithm, options = parse_learner(name := os.fspath(given))
    if "steps" in options:
        raise InputError(f"{name}: the track sets the steps, so leave them out")
    return BuiltInLearner(name, algorithm, options)
