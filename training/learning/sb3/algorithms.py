"""Build the algorithms, run them, and save and restore what they have learnt."""

import random
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from torch import Tensor

from agents.trained.networks import Actor, named, restore
from training.learning.sb3.policies import DuelingPolicy, PPOPolicy, RecurrentPolicy
from training.learning.sb3.training_env import TrainingEnv
from training.learning.settings import Settings


@contextmanager
def isolated(seed: int) -> Iterator[None]:
    """Seed the global generators that the library draws from, and put them back afterwards.

    One thread makes a run's result the same on any number of cores, and is enough for its networks.
    """
    states, threads = (random.getstate(), np.random.get_state()), torch.get_num_threads()  # noqa: NPY002
    with torch.random.fork_rng():
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        torch.manual_seed(seed)
        torch.set_num_threads(1)
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002
            torch.set_num_threads(threads)


class Learner:
    """An algorithm with its networks. The learning rate and the entropy bonus fall to zero."""

    def __init__(self, settings: Settings, training_env: TrainingEnv, actor: Actor) -> None:
        self.settings, self.actor, self.critic = settings, actor, training_env.critic
        shared: dict[str, Any] = {
            "env": training_env,
            "learning_rate": lambda remaining: settings.learning_rate * max(remaining, 0.0),
            "batch_size": settings.batch_size,
            "gamma": training_env.games[0].market.discount,
            "policy_kwargs": {"actor": actor, "critic": self.critic},
            "device": "cpu",
        }
        self.model: DQN | PPO | RecurrentPPO
        with warnings.catch_warnings(action="ignore"):  # about batches that do not divide evenly
            self.model = (
                _dqn(settings, shared) if settings.algorithm == "dqn" else _ppo(settings, shared)
            )

    @property
    def steps(self) -> int:
        """The environment steps taken so far."""
        return self.model.num_timesteps

    def learn(self, between_updates: Callable[[], None]) -> None:
        """Train up to the settings' steps."""

        def tick() -> None:
            if not isinstance(self.model, DQN):
                self.model.ent_coef = self.settings.entropy * (1 - self.steps / self.settings.steps)
            between_updates()

        interval = 5_000 if isinstance(self.model, DQN) else 5  # in seasons, or in rollouts
        remaining = self.settings.steps - self.steps
        self.model.learn(remaining, _BeforeRollout(tick), interval, reset_num_timesteps=False)

    @contextmanager
    def logging_to(self, folder: Path) -> Iterator[Logger]:
        """Write TensorBoard logs."""
        logger = Logger(None, [TensorBoardOutputFormat(str(folder))])
        self.model.set_logger(logger)
        try:
            yield logger
        finally:
            logger.close()

    def tensors(self) -> dict[str, Tensor]:
        """The networks' weights and the optimiser's state."""
        state = self.model.policy.optimizer.state_dict()["state"]
        moments = {
            f"optimizer.{i}.{key}": t for i, entry in state.items() for key, t in entry.items()
        }
        return named("actor", self.actor) | named("critic", self.critic) | moments

    def restore(self, tensors: Mapping[str, Tensor], steps: int) -> None:
        """Go on from what `tensors` gave."""
        restore("actor", self.actor, tensors)
        restore("critic", self.critic, tensors)
        optimizer = self.model.policy.optimizer
        saved: dict[str, Any] = optimizer.state_dict() | {"state": {}}
        for name, tensor in tensors.items():
            if name.startswith("optimizer."):
                _, index, key = name.split(".")
                saved["state"].setdefault(int(index), {})[key] = tensor
        optimizer.load_state_dict(saved)
        self.model.num_timesteps = steps
        if isinstance(self.model, DQN):  # the replay buffer is not saved, and fills again
            self.model.q_net_target.load_state_dict(self.model.q_net.state_dict())


def _ppo(settings: Settings, shared: dict[str, Any]) -> PPO | RecurrentPPO:
    shared = shared | {"n_steps": settings.rollout, "n_epochs": settings.epochs}
    shared |= {"gae_lambda": settings.gae_lambda, "ent_coef": settings.entropy}
    if settings.algorithm == "recurrent-ppo":
        return RecurrentPPO(RecurrentPolicy, **shared)
    return PPO(PPOPolicy, **shared)


def _dqn(settings: Settings, shared: dict[str, Any]) -> DQN:
    return _ExploringDQN(
        DuelingPolicy,
        train_freq=settings.rollout,
        buffer_size=max(min(settings.steps, 1_000_000), 2 * settings.envs),
        learning_starts=0,
        target_update_interval=20 * settings.envs,
        exploration_fraction=0.8,
        exploration_initial_eps=0.5,
        exploration_final_eps=0.05,
        **shared,
    )


class _ExploringDQN(DQN):
    """Each market explores by itself. The library's markets all explore at once, or none does."""

    def predict(self, observation: Any, *arguments: Any, **options: Any) -> tuple[np.ndarray, None]:
        actions = self.policy.predict(observation)[0]
        exploring = (torch.rand(len(actions)) < self.exploration_rate).numpy()
        drawn = torch.randint(int(getattr(self.action_space, "n", 1)), actions.shape).numpy()
        return np.where(exploring, drawn, actions), None


class _BeforeRollout(BaseCallback):
    def __init__(self, tick: Callable[[], None]) -> None:
        super().__init__()
        self._tick = tick

    def _on_rollout_start(self) -> None:
        self._tick()

    def _on_step(self) -> bool:
        return True
