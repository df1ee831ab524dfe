"""The learner `dqn`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN

from training.learning.learner import LearnerSetup
from training.learning.sb3.experience import Experience
from training.learning.sb3.learner import NetworkLearner
from training.learning.sb3.options import NetworkOptions
from training.learning.sb3.policies import DuelingPolicy


class DQNLearner(NetworkLearner):
    """Deep Q-learning (Mnih and others, 2015), with a dueling network.

    The chance of a random price falls from 0.5 to 0.05 over the first 80% of the steps.
    """

    model: DQN
    log_interval = 5_000  # seasons

    def __init__(self, task: LearnerSetup, options: NetworkOptions) -> None:
        super().__init__(task, options)
        self.seasons = options.envs
        self._waiting: list[np.ndarray] = []  # steps that do not yet fill a row of the buffer
        self._rows_added = 0

    def make_model(self) -> DQN:
        return self.set_up(
            _ExploringDQN,
            DuelingPolicy,
            batch_size=self.options.batch_size,
            train_freq=self.options.rollout,
            buffer_size=self.options.steps_kept()[0],
            learning_starts=0,
            target_update_interval=20 * self.options.envs,
            exploration_fraction=0.8,
            exploration_initial_eps=0.5,
            exploration_final_eps=0.05,
        )

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        super().restore(state)
        self.model.q_net_target.load_state_dict(self.model.q_net.state_dict())

    def choose(self, scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The best score's action, or now and then any action."""
        exploring = rng.random(len(scores)) < self.model.exploration_schedule(1 - self.progress)
        return np.where(
            exploring, rng.integers(scores.shape[1], size=len(scores)), scores.argmax(1)
        )

    def learn_from(self, experience: Experience) -> None:
        """As in the library's loop, `envs` steps make a row, and `rollout` rows an update."""
        model, steps = self.model, _transitions(experience)
        assert model.replay_buffer is not None
        if self._waiting:
            steps = [np.concatenate(pair) for pair in zip(self._waiting, steps, strict=True)]
        while len(steps[0]) >= self.envs:
            inputs, following, actions, rewards, ended = (part[: self.envs] for part in steps)
            steps = [part[self.envs :] for part in steps]
            model.replay_buffer.add(inputs, following, actions, rewards, ended, [{}] * self.envs)
            model._on_step()  # which updates the target network when that is due
            self._rows_added += 1
            if self._rows_added % self.options.rollout == 0:
                model.train(model.gradient_steps, model.batch_size)
        self._waiting = steps


def _transitions(seasons: Experience) -> list[np.ndarray]:
    """For each move: the inputs, the next inputs, the action, the reward, and if it is last."""
    made, following = seasons.made, np.roll(seasons.inputs, -1, axis=1)
    ended = np.ones_like(made)
    ended[:, :-1] = ~made[:, 1:]
    columns = seasons.inputs, following, seasons.actions, seasons.rewards, ended
    return [column[made] for column in columns]


class _ExploringDQN(DQN):
    """Each market explores by itself. The library's markets all explore at once, or none does."""

    def predict(self, observation: Any, *arguments: Any, **options: Any) -> tuple[np.ndarray, None]:
        actions = self.policy.predict(observation)[0]
        exploring = (torch.rand(len(actions)) < self.exploration_rate).numpy()
        drawn = torch.randint(int(getattr(self.action_space, "n", 1)), actions.shape).numpy()
        return np.where(exploring, drawn, actions), None
