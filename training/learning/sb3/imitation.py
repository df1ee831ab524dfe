"""A warm start: copy a teacher's prices, and learn their value, before reinforcement learning."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn.functional import cross_entropy, mse_loss

from duopoly_env.agent import BatchAgent
from training.learning.sb3.networks import Networks
from training.learning.sb3.training_env import TrainingEnv

_UPDATES = 1_500
_STRAYING = 0.05  # the chance of a random price, so that it also sees how the teacher recovers


def imitate(
    networks: Networks, training_env: TrainingEnv, teachers: Sequence[BatchAgent], seed: int
) -> None:
    """Let the teachers, one for each of the learner's seats, play, and fit the networks to them."""
    actor, critic, market = networks.actor, networks.critic, teachers[0].market
    teachers = [
        t.for_batch(game.size, seed) for t, game in zip(teachers, training_env.games, strict=True)
    ]
    optimizer = torch.optim.Adam([*actor.parameters(), *critic.parameters()], 1e-2)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.01, _UPDATES)
    inputs, memory = torch.from_numpy(training_env.reset()), None
    for _ in range(_UPDATES):
        taught = torch.from_numpy(_lessons(training_env, teachers)).long()
        strays = torch.rand(len(taught)) < _STRAYING
        played = torch.where(strays, torch.randint(len(market.prices), taught.shape), taught)
        after, rewards, ended, _ = training_env.step(played.numpy())
        following, going_on = torch.as_tensor(after), torch.from_numpy(~ended)[:, None]

        seen, recalled = inputs[:, : actor.inputs], None
        if actor.lstm is not None:
            outputs, memory = actor.lstm(seen[None], memory)
            recalled, memory = outputs[0], tuple(state.detach() * going_on for state in memory)
        later = market.discount * going_on * critic(following[:, actor.inputs :]).detach()
        loss = cross_entropy(actor(seen, recalled), taught, label_smoothing=0.02)
        loss += mse_loss(
            critic(inputs[:, actor.inputs :]), torch.from_numpy(rewards)[:, None] + later
        )
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()
        inputs = following


def _lessons(training_env: TrainingEnv, teachers: Sequence[BatchAgent]) -> np.ndarray:
    parts = zip(teachers, training_env.games, training_env.observations, strict=True)
    return np.concatenate(
        [
            teacher.act_many(whole[:, game.layout.columns(teacher.layout)], game.batch.rows)
            for teacher, game, whole in parts
        ]
    )
