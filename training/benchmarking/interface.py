"""What a learner is given: a firm's own facts, and environments whose steps are counted."""

import os
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

import duopoly_env
from duopoly_env.envs import DuopolyAECEnv, DuopolyBatchEnv, DuopolyEnv, Usage
from duopoly_env.errors import InputError
from training.benchmarking.tasks import DEFINITIONS, market_of, rival_of

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

_IN_ANOTHER_PROCESS = (
    "steps cannot be counted in another process: for many markets at once, use "
    "task.make_vec(), task.sb3_vec_env() or task.batch_env()"
)


class _NoSteps(dict[int, int]):
    def __missing__(self, seat: int) -> int:
        raise InputError(_IN_ANOTHER_PROCESS)


def refuse_steps_in_forks(usage: Usage) -> None:
    """A fork inherits environments without copying them, and its steps would go uncounted."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: setattr(usage, "steps", _NoSteps()))


class BenchmarkTask:
    """One run's task. It tells neither the demand nor the rival's strategy.

    Its methods pass on an environment's other options, such as `actions="continuous"`. Each
    environment is already seeded from `seed`.

    Args:
        name: The task's name.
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

    def __init__(self, name: str, seed: int, steps: int) -> None:
        market, seat = market_of(name), DEFINITIONS[name].seat
        self.name, self.seed, self.steps, self.seat = name, seed, steps, seat
        self.horizon, self.prices = market.horizon, market.prices
        self.discount, self.delay = market.discount, market.delay
        self.stock = market.opening_stock if seat is None else market.opening_stock[seat]
        self.rival_stock = None if seat is None else market.opening_stock[1 - seat]
        self.cost = market.cost if seat is None else market.cost[seat]
        self.usage = Usage()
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
        envs.usage = self.usage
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
        if fixed := sorted(options.keys() & {"market", "opponent", "seat", "vectorization_mode"}):
            raise InputError(f"the task sets {fixed[0]}: leave it out of task.{method}()")
        if os.getpid() != self._process:
            raise InputError(_IN_ANOTHER_PROCESS)
        rival = {} if both_seats else {"opponent": rival_of(self.name), "seat": self.seat}
        return options | rival | {"market": market_of(self.name)}

    def _started(self, env: Any) -> Any:
        env.usage = self.usage
        env.reset(seed=self._next_seed())
        return env

    def _next_seed(self) -> int:
        return int(self._seeds.integers(2**62))
