"""The two kinds of learner, built in and a user's own, in a form that a worker can run."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from duopoly_env.agent import FileSpec, parse_spec
from duopoly_env.errors import InputError, unknown
from duopoly_env.user_code import Isolation, letting_threads_in, load_file, switching, take
from training.agent_files import AgentFiles, agent_name, find_files, pack_for_workers
from training.benchmarking.interface import BenchmarkTask
from training.benchmarking.tasks import DEFINITIONS, market_of, most_steps, rival_of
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

_DEFAULT_NAME = "learn"
_NO_NAME = "-"
_SNAPSHOTS = 10


@dataclass(frozen=True)
class BuiltInLearner:
    """One of `LEARNERS`, with the options that were given."""

    name: str
    algorithm: str
    given: dict[str, str]

    def digests(self) -> tuple[str, str]:
        """What identifies its code, and its data."""
        return f"{self.algorithm} {sorted(self.given.items())}", ""

    @contextmanager
    def loaded(self, seed: int) -> Iterator[Learn]:
        """Its function from a task to agents."""
        yield self._learn

    def plan(self, task: BenchmarkTask) -> tuple[Options, LearningTask]:
        """Its steps are the budget, or fewer if one update more could pass the allowance."""
        market, seat = market_of(task.name), DEFINITIONS[task.name].seat
        seats = (0, 1) if seat is None else (seat,)
        learning, budget = LearningTask(market, seats, "hidden", task.seed), task.steps * len(seats)
        options = make_options(self.algorithm, market, self.given | {"steps": budget})
        if (room := most_steps(budget) - options.steps_an_update(learning)) < budget:
            options = make_options(self.algorithm, market, self.given | {"steps": max(room, 1)})
        check_task(options, learning)
        return options, learning

    def _learn(self, task: BenchmarkTask) -> Any:
        options, learning = self.plan(task)
        learner, seats, rival = options.build(learning), learning.seats, rival_of(task.name)
        fixed = {} if rival is None else {seats[0]: [rival]}
        opponents = Opponents(fixed, float(rival is None), learner.live_agent)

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
    files: AgentFiles
    code_digest: str

    def digests(self) -> tuple[str, str]:
        """What identifies its code, and its data. A learner may well write data of its own."""
        return self.code_digest, self.files.digest()

    @contextmanager
    def loaded(self, seed: int) -> Iterator[Learn]:
        """Its function from a task to an agent, in a block with seeded global generators."""
        source = self.files.unpack()
        with switching():
            if isinstance(source, FileSpec):
                Isolation(seed, source.working_folder, source.path.parent).enter()
                shown = Path(source.path.name)
                learn = take(load_file(source.path, shown), source.name, shown)
            else:
                Isolation(seed).enter()
                learn = source.unpack(seed)
            if not callable(learn):
                raise InputError(f"{self.name} is not a function: write def learn(task)")
            with letting_threads_in():
                yield learn


AnyLearner = BuiltInLearner | UsersLearner


def make_learner(given: Any, pool: Pool) -> AnyLearner:
    """A function, a Python file or a built-in learner's spec, ready for the pool's workers."""
    name, market = agent_name(given), market_of("unequal")
    if callable(given):
        files = AgentFiles(pack_for_workers(given, name))
        return UsersLearner(name, files, files.digest())
    if not isinstance(given, str | os.PathLike):
        raise unknown("learner", given, [*LEARNERS, "file.py:name", "a function"])
    if not isinstance(spec := ".py" in name.lower() and parse_spec(name, {}), FileSpec):
        algorithm, options = parse_learner(name)
        if "steps" in options:
            raise InputError(f"{name}: the track sets the steps, so leave them out")
        return BuiltInLearner(name, algorithm, options)
    # The search tries its subject as an agent. Without a name that exists, it only loads the file.
    [files] = find_files([replace(spec, name=_NO_NAME)], market, pool)
    files = replace(files, agent=replace(files.agent, name=spec.name or _DEFAULT_NAME))
    code = {path: sha for path, sha in files.hashes.items() if path.suffix.lower() == ".py"}
    if not code and not spec.path.is_file():
        raise InputError(f"there is no file {spec.path}")
    sent = files.packed() if pool.remote else files
    return UsersLearner(name, sent, replace(files, hashes=code).digest())
