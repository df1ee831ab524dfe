"""What a learner is given: a firm's own facts, and environments whose steps are counted."""

import hashlib
import os
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

import duopoly_env
from duopoly_env.envs import DuopolyAECEnv, DuopolyBatchEnv, DuopolyEnv, record_in
from duopoly_env.errors import InputError
from training.benchmarking.counting import CopyMark, TaskUsage, refuse_another_process
from training.benchmarking.tasks import TaskDefinition, task_named
from training.learning import TaskFacts

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

_SET_BY_THE_TASK = {"market", "opponent", "scenarios", "seat", "vectorization_mode"}


class BenchmarkTask(TaskFacts):
    """One run's task. It tells neither the demand nor the rival's strategy.

    Its methods pass on an environment's other options, such as `actions="continuous"`. Each
    environment is already seeded from `seed`.

    Args:
        name: The task's name, or a scenario's number. The attribute does not show a number.
        seed: The run's seed, for all of the learner's own random choices.
        steps: The budget. In self-play, it is for each seat.

    Attributes:
        seat: The learner's seat, or None in self-play, where it has both.
        horizon: The periods in a season.
        prices: The prices that it may set.
        stock: Its opening stock. In self-play, a tuple by seat.
        rival_stock: The rival's opening stock, or None in self-play.
        cost: Its cost of a sale. In self-play, a tuple by seat.
        discount: What the next period's profit is worth now.
        delay: The part of a period after which seat 1 moves, or None if both move at once.
        usage: The steps that all its environments have played, and any privileges that they gave.
    """

    def __init__(self, name: str | int | TaskDefinition, seed: int, steps: int) -> None:
        whole = name if isinstance(name, TaskDefinition) else task_named(str(name))
        super().__init__(_without_number(whole.name), seed, steps, whole.market, whole.seat)
        self.usage = TaskUsage(whole)
        self._seeds, self._process = np.random.default_rng(seed), os.getpid()

    def make(self, **options: Any) -> DuopolyEnv:
        """A Gymnasium environment, with the rival inside."""
        return self._started(DuopolyEnv(**self._settings("make", options)))

    def make_vec(self, num_envs: int = 1, **options: Any) -> gymnasium.vector.VectorEnv:
        """A Gymnasium vector environment of `num_envs` markets, with the rival inside."""
        settings = self._settings("make_vec", options)
        return self._started(gymnasium.make_vec("Duopoly-v0", num_envs, **settings))

    def sb3_vec_env(self, num_envs: int = 1, **options: Any) -> "VecEnv":
        """`num_envs` markets for Stable-Baselines3, with the rival inside."""
        envs: Any = duopoly_env.sb3_vec_env(num_envs, **self._settings("sb3_vec_env", options))
        self._count(envs)
        envs.seed(self._next_seed())
        return envs

    def batch_env(self, num_envs: int = 1, **options: Any) -> DuopolyBatchEnv:
        """In self-play: `num_envs` markets in which both seats are the learner's."""
        settings = self._settings("batch_env", options, both_seats=True)
        return self._started(duopoly_env.batch_env(num_envs, **settings))

    def env(self, **options: Any) -> DuopolyAECEnv:
        """In self-play: a PettingZoo environment."""
        return self._started(duopoly_env.env(**self._settings("env", options, both_seats=True)))

    def _settings(
        self, method: str, options: dict[str, Any], both_seats: bool = False
    ) -> dict[str, Any]:
        if both_seats != (self.seat is None):
            cause = "has a rival" if both_seats else "is self-play, and has no rival"
            mend = "make(), make_vec() or sb3_vec_env()" if both_seats else "batch_env() or env()"
            raise InputError(f"task.{method}() is not for {self.name}, which {cause}: use {mend}")
        if fixed := sorted(options.keys() & _SET_BY_THE_TASK):
            raise InputError(f"the task sets {fixed[0]}: leave it out of task.{method}()")
        if os.getpid() != self._process:
            refuse_another_process(self.usage._refusals)
        whole = self.usage._task
        rival = {} if both_seats else {"opponent": whole.rival, "seat": self.seat}
        return options | rival | {"market": whole.market}

    def _count(self, env: Any) -> None:
        env.usage, env._copy_mark = self.usage, CopyMark(self.usage)
        if self.usage._log:
            record_in(self.usage._log, env)

    def _started(self, env: Any) -> Any:
        self._count(env)
        env.reset(seed=self._next_seed())
        return env

    def _next_seed(self) -> int:
        return int(self._seeds.integers(2**62))


def definition_of(task: BenchmarkTask) -> TaskDefinition:
    """What the task does not tell. It is for built-in learners, and for the yardsticks."""
    return task.usage._task


def _without_number(name: str) -> str:
    """A scenario's number would give its model away."""
    return f"scenario-{hashlib.sha256(name.encode()).hexdigest()[:8]}" if name.isdecimal() else name
