"""What PPO and DQN share: their networks, their state, their logs, and the library's own loop."""

import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch
from gymnasium.spaces import Discrete
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from agents.trained import ACTOR, Arrays, prefixed, under
from agents.trained.networks import NetworkAgent, arrays_of, check_finite, load_arrays
from duopoly_env.agent import BatchAgent
from duopoly_env.errors import InputError
from duopoly_env.user_code import OwnGenerators
from training.learning.learner import Learner, LearnerSetup
from training.learning.opponents import Opponents, Team
from training.learning.rounds import PlayedSeasons
from training.learning.sb3.experience import Experience, Explorer
from training.learning.sb3.imitation import imitate
from training.learning.sb3.networks import Networks
from training.learning.sb3.options import NetworkOptions
from training.learning.sb3.training_env import TrainingEnv

Model = TypeVar("Model", bound=BaseAlgorithm)


class NetworkLearner(Learner):
    """An algorithm of Stable-Baselines3. Its learning rate falls to zero.

    In `train`, the library collects its own rollouts, which may end in mid-season. Beside another
    learner, `learn` fills the library's buffer from whole seasons, and calls the same update.
    """

    options: NetworkOptions
    log_interval: int

    def __init__(self, task: LearnerSetup, options: NetworkOptions) -> None:
        super().__init__(task, options)
        self._envs_a_seat = max(options.envs // len(task.seats), 1)
        self.envs = self._envs_a_seat * len(task.seats)
        self._generators, self._logger = OwnGenerators(task.seed % 2**32), Logger(None, [])
        self._explorers: dict[int, Explorer] = {}
        self._env: TrainingEnv | None = None
        self._folder: Path | None = None
        with self._working():
            self.networks = Networks(task, options.width, options.recurrent)
            self.model = self.make_model()

    @abstractmethod
    def make_model(self) -> BaseAlgorithm:
        """The library's algorithm, made by `set_up`."""

    @abstractmethod
    def choose(self, scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The actions with which it explores, for the actor's scores by [row, action]."""

    @abstractmethod
    def learn_from(self, experience: Experience) -> None:
        """Store whole seasons, and update the networks as often as the options say."""

    def follow_schedules(self) -> None:
        """Set what changes with `progress`, and which the library does not set by itself."""

    def set_up(self, algorithm: Callable[..., Model], policy: type, **settings: Any) -> Model:
        """An algorithm that trains these networks, and has no environment yet."""
        rate, networks = self.options.learning_rate, self.networks
        with warnings.catch_warnings(action="ignore"):  # about a buffer that it has yet to fill
            model = algorithm(
                policy,
                env=None,
                learning_rate=lambda remaining: rate * max(remaining, 0.0),
                gamma=self.task.market.discount,
                policy_kwargs={"actor": networks.actor, "critic": networks.critic},
                device="cpu",
                _init_setup_model=False,
                **settings,
            )
            model.observation_space, model.n_envs = networks.space, self.envs
            model.action_space = Discrete(len(self.task.market.prices))
            model._setup_model()
        model.set_logger(self._logger)
        return model

    def agent(self, seat: int) -> BatchAgent:
        task = self.task
        return NetworkAgent(task.market, seat, deepcopy(self.networks.actor), task.information)

    def live_agent(self, seat: int) -> BatchAgent:
        return NetworkAgent(self.task.market, seat, self.networks.actor, self.task.information)

    def explorer(self, seat: int) -> BatchAgent:
        if self.options.recurrent:
            raise InputError("recurrent-ppo cannot learn beside another learner: use ppo")
        self._explorers[seat] = Explorer(self.task.market, seat, self.networks, self.choose)
        return self._explorers[seat]

    def learn(self, played: Sequence[PlayedSeasons]) -> None:
        with self._working():
            self.model.num_timesteps = self.steps
            before = max(self.steps - sum(part.steps for part in played), 0)
            self.model._update_current_progress_remaining(before, self.options.steps)
            self.follow_schedules()
            parts = [self._explorers[part.seat].experience(part) for part in played]
            self.learn_from(Experience(*map(np.concatenate, zip(*parts, strict=True))))

    def imitate(self, teachers: Sequence[BatchAgent], opponents: Opponents) -> None:
        with self._working():
            imitate(self.networks, self._env_against(opponents), teachers, self.task.seed)

    def train(self, opponents: Opponents, between_rounds: Callable[[], None]) -> None:
        known_snapshots = len(opponents.snapshots)

        def before_rollout() -> None:
            nonlocal known_snapshots
            self.steps = self.model.num_timesteps
            self.follow_schedules()
            between_rounds()
            if known_snapshots != (known_snapshots := len(opponents.snapshots)):
                self._env_against(opponents).grow_to(self._teams(opponents))

        if self._folder is not None:
            logs = TensorBoardOutputFormat(str(self._folder / "tensorboard"))
            self._logger.output_formats.append(logs)
        with self._working():
            self.model.set_env(self._env_against(opponents))
            self.model.num_timesteps, remaining = self.steps, self.options.steps - self.steps
            callback = _BeforeRollout(before_rollout)
            self.model.learn(remaining, callback, self.log_interval, reset_num_timesteps=False)
            self.steps = self.model.num_timesteps

    def state(self) -> Arrays:
        """The networks' weights and the optimiser's moments. DQN's replay buffer fills again."""
        state = prefixed(ACTOR, arrays_of(self.networks.actor))
        state |= prefixed("critic", arrays_of(self.networks.critic))
        for weights in state.values():  # so that no checkpoint replaces a sound one
            check_finite(weights)
        for index, moments in self.model.policy.optimizer.state_dict()["state"].items():
            arrays = {name: tensor.numpy().copy() for name, tensor in moments.items()}
            state |= prefixed(f"optimizer.{index}", arrays)
        return state

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        load_arrays(self.networks.actor, under(ACTOR, state))
        load_arrays(self.networks.critic, under("critic", state))
        moments: dict[int, dict[str, torch.Tensor]] = {}
        for name, array in under("optimizer", state).items():
            index, key = name.split(".")
            moments.setdefault(int(index), {})[key] = torch.tensor(array)
        optimizer = self.model.policy.optimizer
        optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})

    @contextmanager
    def running(self, folder: Path | None = None) -> Iterator[None]:
        """One thread is enough for these networks, and gives the same result on any machine's
        number of cores. `train` writes TensorBoard logs in the folder."""
        self._folder, threads = folder, torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
            self._logger.close()

    def log(self, figures: Mapping[str, float]) -> None:
        for name, value in figures.items():
            self._logger.record(f"evaluation/{name}", value)
        self._logger.dump(self.steps)

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Use its own generators, and put PyTorch's lack of memory into words."""
        try:
            with self._generators.in_use():
                yield
        except RuntimeError as error:
            if "can't allocate memory" not in str(error):
                raise
            raise InputError(
                "training ran out of memory: lower envs, rollout, batch_size or width"
            ) from None

    def _teams(self, opponents: Opponents) -> dict[int, Team]:
        return {seat: opponents.team(seat) for seat in self.task.seats}

    def _env_against(self, opponents: Opponents) -> TrainingEnv:
        if self._env is None:
            self._env = TrainingEnv(self.networks, self._teams(opponents), self._envs_a_seat)
            if opponents.log:
                self._env.games[0].record_in(opponents.log)
            self._env.seed(self.task.seed)
        return self._env


class _BeforeRollout(BaseCallback):
    def __init__(self, call: Callable[[], None]) -> None:
        super().__init__()
        self._call = call

    def _on_rollout_start(self) -> None:
        self._call()

    def _on_step(self) -> bool:
        return True
