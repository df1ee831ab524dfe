"""A model's market, its files, and what scoring may and may not do to it."""

import copy
import pickle
import random

import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.wrappers import ActionMasker, TimeFeatureWrapper
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import agents
import training
from duopoly_env import AgentError, InputError, sb3_vec_env
from duopoly_env.errors import InputWarning
from tests.agents.sb3.models import MARKET, model_in, reloaded, single, wrapped


def batch(**options):
    return sb3_vec_env(2, MARKET, **options)


def profit(agent, **options):
    return training.score(agent, "uk", market=MARKET, **options).profit


@pytest.mark.parametrize(("algorithm", "deterministic"), [(PPO, True), (PPO, False), (DQN, True)])
@pytest.mark.parametrize("information", ["hidden", "full"])
def test_a_model_is_scored_exactly(algorithm, deterministic, information):
    model = model_in(batch(information=information), algorithm)
    agent = agents.from_sb3(model, deterministic=deterministic)
    exact = training.evaluate("uk", agent, market=MARKET)
    simulated = training.evaluate("uk", agent, market=MARKET, episodes=3000)
    assert (agent.market, agent.information, exact.method) == (MARKET, information, "exact")
    assert exact.profit[1] == pytest.approx(simulated.profit[1], abs=4 * simulated.stderr[1])


def test_other_prices_are_refused_and_another_horizon_gets_a_warning():
    model, dearer = model_in(batch()), MARKET.replace(prices=[70, 100, 130, 170, 210])
    with pytest.raises(InputError, match=r"another market .5 prices from 60 to 200"):
        agents.from_sb3(model, dearer)
    with pytest.raises(InputError, match="another market"):
        training.score(agents.from_sb3(model), "uk", market=dearer)
    with pytest.warns(InputWarning, match="horizon 6.*horizon 4"):
        training.play(agents.from_sb3(model), "uk", market=MARKET.replace(horizon=4))
    training.play(agents.from_sb3(model), "uk", market=MARKET.replace(cost=1))


@pytest.mark.parametrize("algorithm", [PPO, DQN])
def test_a_loaded_model_needs_its_normalisation(algorithm, tmp_path):
    model = model_in(env := VecNormalize(batch()), algorithm).learn(32)
    right, loaded = profit(agents.from_sb3(model)), reloaded(model)
    for options in {"market": MARKET}, {"env": batch()}:
        with pytest.raises(InputError, match="VecNormalize"):
            agents.from_sb3(loaded, **options)
    with pytest.raises(InputError, match="VecNormalize is missing"):
        agents.from_sb3(model, env=batch())
    with pytest.warns(InputWarning, match="has seen no observations"):
        agents.from_sb3(loaded, env=VecNormalize(batch()))
    env.save(tmp_path / "scaling.pkl")
    env = VecNormalize.load(tmp_path / "scaling.pkl", batch())
    assert profit(agents.from_sb3(loaded, env=env)) == right
    assert profit(agents.from_sb3(reloaded(model, env=env))) == right


def test_a_model_that_is_loaded_into_a_bare_environment_gets_a_warning():
    loaded = reloaded(model_in(VecNormalize(batch())).learn(16), env=batch())
    with pytest.warns(InputWarning, match="VecNormalize, which is missing"):
        agents.from_sb3(loaded)


def test_a_loaded_model_without_an_environment_plays_with_a_warning():
    model = model_in(VecNormalize(batch(information="full"), norm_obs=False)).learn(16)
    with pytest.warns(InputWarning, match="no environment.*'full'"):
        agent = agents.from_sb3(reloaded(model), MARKET)
    assert profit(agent) == profit(agents.from_sb3(model))
    assert profit(agent) == profit(agents.from_sb3(reloaded(model), env=single(information="full")))


@pytest.mark.parametrize(
    ("make_env", "algorithm", "words"),
    [
        (lambda: VecFrameStack(batch(), 2), PPO, "through wrappers"),
        (lambda: wrapped(TimeFeatureWrapper, 16), PPO, "not a market's"),
        (lambda: ActionMasker(single(), lambda _: np.ones(5, bool)), MaskablePPO, "action masks"),
    ],
)
def test_a_loaded_model_that_had_wrappers_is_refused(make_env, algorithm, words):
    loaded = reloaded(model_in(make_env(), algorithm).learn(1))
    with pytest.raises(InputError, match=f"{words}.*env="):
        agents.from_sb3(loaded, MARKET)


def test_masks_are_missed_only_if_the_model_had_them():
    unmasked = model_in(batch(), MaskablePPO).learn(16, use_masking=False)
    assert profit(agents.from_sb3(unmasked)) > 0
    masked = model_in(ActionMasker(single(), lambda _: np.arange(5) > 2), MaskablePPO).learn(8)
    with pytest.raises(InputError, match="needs action masks"):
        agents.from_sb3(reloaded(masked, env=single()))


def test_bad_arguments_are_named():
    model = model_in(batch(), DQN)
    with pytest.raises(InputError, match="takes a Stable-Baselines3 model"):
        agents.from_sb3("model.zip")
    with pytest.raises(InputError, match="env must be"):
        agents.from_sb3(model, env="Duopoly-v0")
    with pytest.raises(InputError, match=r"shape \(5,\).*\(6,\)"):
        agents.from_sb3(model, env=single(information="full"))
    with pytest.raises(InputError, match="deterministic=False"):
        agents.from_sb3(model, deterministic=False)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize(
    ("options", "deterministic"),
    [
        ({"algorithm": DQN}, True),
        ({}, True),
        ({}, False),
        ({"algorithm": RecurrentPPO, "policy": "MlpLstmPolicy", "lstm_hidden_size": 2}, True),
    ],
)
def test_outputs_that_are_not_finite_are_refused(options, deterministic, value):
    model = model_in(batch(), **options)
    agent = agents.from_sb3(model, deterministic=deterministic)
    head = model.q_net.q_net[-1] if isinstance(model, DQN) else model.policy.action_net
    head.bias.data[2] = value
    with pytest.raises(AgentError, match=r"not finite.*period"):
        profit(agent)


class Normed(BaseFeaturesExtractor):
    def __init__(self, space, noise=0):
        super().__init__(space, space.shape[0])
        self.norm, self.noise = torch.nn.BatchNorm1d(space.shape[0]), noise

    def forward(self, observations):
        noise = self.noise and self.noise * torch.randn_like(observations)
        return self.norm(observations) + noise


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("deterministic", [True, False])
def test_scoring_changes_nothing(deterministic, noise):
    extractor = {"features_extractor_class": Normed, "features_extractor_kwargs": {"noise": noise}}
    model = model_in(env := VecNormalize(batch()), **extractor).learn(16)

    def everything():
        weights = {name: value.tolist() for name, value in model.policy.state_dict().items()}
        layers = [(one.training, len(one._forward_hooks)) for one in model.policy.modules()]
        generators = random.getstate(), np.random.get_state()[1:3], torch.get_rng_state().tolist()  # noqa: NPY002
        return pickle.dumps((weights, layers, generators, env.obs_rms, env.training))

    before = everything()
    agent = agents.from_sb3(model, deterministic=deterministic)
    first = profit(agent, episodes=50 if noise else None)
    assert everything() == before
    assert agent.memoryless == (not noise)
    model.policy.set_training_mode(False)
    assert profit(agent, episodes=50 if noise else None) == first


def test_the_agent_follows_the_model_and_a_copy_does_not():
    model = model_in(VecNormalize(batch())).learn(16)
    agent = agents.from_sb3(model)
    before, copied = profit(agent), copy.deepcopy(agent)
    model.policy.action_net.weight.data *= -1
    assert profit(agent) == profit(agents.from_sb3(model)) != before
    model.set_env(VecNormalize(batch(), clip_obs=0.01))
    model.learn(16)
    assert profit(agent) == profit(agents.from_sb3(model))
    assert profit(copied) == before


def test_an_environment_with_a_model_as_its_opponent_can_be_copied_in_mid_season():
    model = model_in(VecFrameStack(wrapped(TimeFeatureWrapper, seat=1), 2)).learn(16)
    opponent = agents.from_sb3(model, seat=1, deterministic=False)
    env = gymnasium.make("Duopoly-v0", market=MARKET, opponent=opponent)
    env.reset(seed=0)
    env.step(4)
    envs = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    first, *others = ([one.step(4)[0].tolist() for _ in range(3)] for one in envs)
    assert others == [first, first]


def test_a_bare_model_and_its_file_are_told_of_from_sb3(tmp_path):
    (model := model_in(batch())).save(file := tmp_path / "model.zip")
    for given in model, model.policy, model.predict, agents.from_policy(model.policy), file:
        with pytest.raises(InputError, match="from_sb3"):
            training.play(given, "uk", market=MARKET)
    with pytest.raises(InputError, match="from_sb3"):
        agents.from_policy(model)
    with pytest.raises(InputError, match=r"not 7$"):
        agents.from_policy(7)


@pytest.mark.filterwarnings("error::duopoly_env.InputWarning")
def test_a_model_of_another_librarys_environment_is_told_of_a_stand_in():
    class Foreign(type(batch())):
        def step_wait(self):
            return super().step_wait()

    (env := batch()).__class__ = Foreign
    with pytest.warns(InputWarning, match='env=gymnasium.make."Duopoly-v0"'):
        agents.from_sb3(model := model_in(env))
    agents.from_sb3(model, env=gymnasium.make("Duopoly-v0", market=MARKET))
