"""The learners `ppo` and `recurrent-ppo`."""

import math

import numpy as np
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer

from training.learning.learner import LearnerSetup
from training.learning.sb3.experience import Experience
from training.learning.sb3.learner import NetworkLearner
from training.learning.sb3.options import NetworkOptions
from training.learning.sb3.policies import PPOPolicy, RecurrentPolicy


class PPOLearner(NetworkLearner):
    """Proximal policy optimisation (Schulman and others, 2017). Its entropy bonus falls to zero."""

    model: PPO | RecurrentPPO
    log_interval = 5  # rollouts

    def __init__(self, task: LearnerSetup, options: NetworkOptions) -> None:
        super().__init__(task, options)
        self.seasons = math.ceil(options.envs * options.rollout / task.market.horizon)
        self._stored: list[Experience] = []

    def make_model(self) -> PPO | RecurrentPPO:
        options, batch_size = self.options, self.options.batch_size
        shared = {"n_steps": options.rollout, "n_epochs": options.epochs}
        rates = {"gae_lambda": options.gae_lambda, "ent_coef": options.entropy}
        if not options.recurrent:
            return self.set_up(PPO, PPOPolicy, batch_size=batch_size, **shared, **rates)
        # RecurrentPPO divides by the spread of a minibatch's advantages, which one step lacks.
        while batch_size < (rollout := self.envs * options.rollout) and rollout % batch_size == 1:
            batch_size += 1
        return self.set_up(RecurrentPPO, RecurrentPolicy, batch_size=batch_size, **shared, **rates)

    def follow_schedules(self) -> None:
        self.model.ent_coef = self.options.entropy * (1 - self.progress)

    def choose(self, scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw from the scores' softmax."""
        below = np.exp(scores - scores.max(axis=1, keepdims=True)).cumsum(axis=1)
        return (below < rng.random((len(below), 1)) * below[:, -1:]).sum(axis=1)

    def learn_from(self, experience: Experience) -> None:
        self._stored.append(experience)
        if sum(len(part.made) for part in self._stored) < self.seasons - len(self.task.seats) + 1:
            return
        stored = Experience(*map(np.concatenate, zip(*self._stored, strict=True)))
        self._stored, self.model.rollout_buffer = [], self._buffer(stored)
        self.model.train()

    def _buffer(self, seasons: Experience) -> RolloutBuffer:
        """The moves as one rollout. The networks have not changed since they were made."""
        model, made = self.model, seasons.made
        inputs, actions = seasons.inputs[made], seasons.actions[made]
        with torch.no_grad():
            found = model.policy.evaluate_actions(*map(torch.from_numpy, (inputs, actions)))
        values = np.zeros(made.shape, np.float32)
        values[made] = found[0].numpy()[:, 0]
        gains = advantages(seasons.rewards, values, model.gamma, model.gae_lambda)[made]

        buffer = RolloutBuffer(len(inputs), model.observation_space, model.action_space, "cpu")
        buffer.observations[:, 0], buffer.actions[:, 0, 0] = inputs, actions
        buffer.values[:, 0], buffer.log_probs[:, 0] = values[made], found[1].numpy()
        buffer.advantages[:, 0], buffer.returns[:, 0] = gains, gains + values[made]
        buffer.full = True
        return buffer


def advantages(
    rewards: np.ndarray, values: np.ndarray, discount: float, gae_lambda: float
) -> np.ndarray:
    """Generalised advantage estimates, by [row, period]. Both arrays are 0 after a season's end.

    A_t = r_t + δ · V_{t+1} − V_t + δ · λ · A_{t+1}.
    """
    found = rewards - values
    for period in reversed(range(found.shape[1] - 1)):
        found[:, period] += discount * (values[:, period + 1] + gae_lambda * found[:, period + 1])
    return found
