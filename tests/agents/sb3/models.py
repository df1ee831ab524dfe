"""Tiny models whose prices depend on all that they see, and the library's own way to play them."""

import io

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from tests.reference import LOPSIDED

MARKET = LOPSIDED.replace(horizon=6, stock=(3, 4), prices=[60, 90, 120, 160, 200])


def single(market=MARKET, **options):
    return gymnasium.make("Duopoly-v0", market=market, opponent="random", **options)


def wrapped(wrap=lambda env: env, count=2, **options):
    return make_vec_env(lambda: wrap(single(**options)), count, seed=0)


def model_in(env, algorithm=PPO, policy="MlpPolicy", **network):
    replays = issubclass(algorithm, OffPolicyAlgorithm)
    sizes = {"buffer_size": 64} if replays else {"n_steps": 8, "batch_size": 8, "n_epochs": 1}
    model = algorithm(policy, env, seed=0, policy_kwargs={"net_arch": [16]} | network, **sizes)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights.normal_(0, 1 if weights.ndim > 1 else 0.1)
    return model


def reloaded(model, **options):
    model.save(file := io.BytesIO())
    file.seek(0)
    return type(model).load(file, **options)


def library_rewards(model, env, seed):
    """The rewards of one season that the model plays in its own environment."""
    env.seed(seed)
    observations, memory, rewards, ended = env.reset(), None, [], [False]
    while not ended[0]:
        masks = {"action_masks": get_action_masks(env)} if isinstance(model, MaskablePPO) else {}
        actions, memory = model.predict(observations, memory, deterministic=True, **masks)
        observations, reward, ended, _ = env.step(actions)
        rewards.append(float(reward[0]))
    return rewards


def agent_rewards(agent, seed):
    """The same for an agent, in an environment without wrappers."""
    env = single(information=agent.information)
    observation, rewards, ended = env.reset(seed=seed)[0], [], False
    while not ended:
        observation, reward, ended, _, _ = env.step(agent.act(observation))
        rewards.append(reward)
    return rewards


def assert_plays_as_trained(agent, model, env=None):
    env = env or model.get_env()
    if scaler := model.get_vec_normalize_env():
        scaler.training = False
    ours = [agent_rewards(agent, seed) for seed in range(6)]
    assert ours == [library_rewards(model, env, seed) for seed in range(6)]
    assert np.concatenate(ours).any()
