"""Models with continuous actions play as their library plays them."""

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO, SAC, TD3

import training
from agents import from_sb3
from duopoly_env import InputError, InputWarning, sb3_vec_env
from tests.agents.sb3.models import (
    MARKET,
    agent_rewards,
    library_rewards,
    model_in,
    reloaded,
    wrapped,
)


def continuous(algorithm, wrap=lambda env: env):
    return model_in(wrapped(wrap, actions="continuous"), algorithm)


def rescaled(env):
    return gymnasium.wrappers.RescaleAction(env, np.float32(0), np.float32(5))


@pytest.mark.parametrize(
    ("algorithm", "wrap"),
    [
        (PPO, lambda env: env),
        (SAC, lambda env: env),
        (TD3, rescaled),
        (SAC, lambda env: gymnasium.wrappers.FrameStackObservation(env, 2)),
    ],
)
def test_it_plays_as_it_was_trained(algorithm, wrap):
    model = continuous(algorithm, wrap)
    ours = [agent_rewards(from_sb3(model), seed) for seed in range(4)]
    assert ours == [library_rewards(model, model.get_env(), seed) for seed in range(4)]
    assert np.concatenate(ours).any()


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_the_chances_are_those_of_the_librarys_draws(algorithm):
    model = continuous(algorithm)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights *= 0.3
    seen = np.float32([[0.5, 1, 0.6, 0.45, 1]])
    drawn = model.predict(seen.repeat(40_000, axis=0), deterministic=False)[0]
    nearest = np.abs(130 + 70 * drawn - np.array(MARKET.prices)).argmin(axis=1)
    agent = from_sb3(model, deterministic=False)
    chances = agent.behaviour(seen)[0]
    assert chances == pytest.approx(np.bincount(nearest, minlength=5) / len(drawn), abs=0.01)
    assert chances.max() < 0.6
    played = agent.act_many(seen.repeat(40_000, axis=0), np.zeros(40_000, int))
    assert chances == pytest.approx(np.bincount(played, minlength=5) / len(played), abs=0.01)
    assert training.score(agent, "fixed", market=MARKET).method == "exact"


@pytest.mark.parametrize(("algorithm", "wrap"), [(TD3, lambda env: env), (PPO, rescaled)])
def test_chances_that_are_not_known_are_refused(algorithm, wrap):
    with pytest.raises(InputError, match="deterministic=False needs"):
        from_sb3(continuous(algorithm, wrap), deterministic=False)


def test_a_saved_model_needs_its_kind_of_actions():
    model = reloaded(model_in(sb3_vec_env(2, MARKET, actions="continuous"), SAC))
    with pytest.warns(InputWarning, match="continuous actions"):
        from_sb3(model, MARKET)
    with pytest.raises(InputError, match="has the actions Box"):
        from_sb3(model, env=sb3_vec_env(1, MARKET))


def test_numpys_global_generator_may_be_of_another_kind():
    model, before = continuous(SAC, rescaled), np.random.get_bit_generator()
    np.random.set_bit_generator(own := np.random.PCG64(0))
    try:
        assert agent_rewards(from_sb3(model), 0)
        assert np.random.get_bit_generator() is own
        assert own.state == np.random.PCG64(0).state
    finally:
        np.random.set_bit_generator(before)
