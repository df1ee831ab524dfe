"""The two kinds of learner, built in and a user's own, in a form that a worker can run."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from duopoly_env.errors import InputError, unknown
from duopoly_env.user_code import take
from training.agent_files import UsersCode
from training.benchmarking.interface import BenchmarkTask, definition_of
from training.benchmarking.rules import learn_by_rule
from training.benchmarking.tasks import most_steps
from training.learning import (
    LEARNERS,
    LearnerSetup,
    Opponents,
    Options,
    RuleCode,
    check_task,
    find_rule,
    is_rule,
    make_options,
    only_rule,
    parse_learner,
    rules_in,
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

    def plan(self, task: BenchmarkTask) -> tuple[Options, LearnerSetup]:
        """Its steps are the budget, or fewer if one update more could pass the allowance."""
        market, seats = definition_of(task).market, definition_of(task).seats
        learning, budget = LearnerSetup(market, seats, "hidden", task.seed), task.steps * len(seats)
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
    """A user's function or rule, with the files that it depends on, and a rule's options."""

    name: str
    code: UsersCode
    options: dict[str, str]

    @property
    def digests(self) -> tuple[str, str]:
        """What identifies its code, and its data."""
        code, data = self.code.digests
        return f"{code} {sorted(self.options.items())}" if self.options else code, data

    def has_digest(self, stored: str) -> bool:
        """Whether it is the learner for which this or an earlier release stored a first digest."""
        return stored == self.digests[0] if self.options else self.code.has_digest(stored)

    @contextmanager
    def loaded(self, seed: int) -> Iterator[Learn]:
        """Its function from a task to an agent, in a block with seeded global generators."""
        with self.code.loaded(seed, _choose) as found:
            if self.options or is_rule(found):
                make = RuleCode(self.name, self.code, self.options).constructor(found)
                yield partial(learn_by_rule, self.name, make)
            elif callable(found):
                yield found
            else:
                raise InputError(f"{self.name} is not a function: write def learn(task)")


def _choose(module: ModuleType, shown: Path) -> Any:
    """A file's `learn`, or else its rule."""
    if "learn" not in vars(module) and rules_in(module):
        return only_rule(module, shown)
    return take(module, "learn", shown)


AnyLearner = BuiltInLearner | UsersLearner


def make_learner(given: Any, pool: Pool | None) -> AnyLearner:
    """A function, a rule, a Python file or a built-in learner's spec, ready for the workers."""
    if own := find_rule(given, pool):  # only loading it shows if it is a function
        return UsersLearner(*own)
    if not isinstance(given, str | os.PathLike):
        raise unknown("learner", given, [*LEARNERS, "file.py:name", "a function"])
    algorithm, options = parse_learner(name := os.fspath(given))
    if "steps" in options:
        raise InputError(f"{name}: the track sets the steps, so leave them out")
    return BuiltInLearner(name, algorithm, options)
