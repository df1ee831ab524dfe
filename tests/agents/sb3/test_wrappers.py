"""What stands between the environment and the network is applied, or refused by name."""

import copy
import pickle
import threading

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium import wrappers as gym
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.wrappers import ActionMasker, TimeFeatureWrapper
from stable_baselines3 import DQN
from stable_baselines3.common.vec_env import (
    SubprocVecEnv,
    VecEnvWrapper,
    VecExtractDictObs,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

import agents
import training
from duopoly_env import InputError
from duopoly_env.errors import InputWarning
from tests.agents.sb3.models import MARKET, assert_plays_as_trained, model_in, single, wrapped


class LastReward(gymnasium.Wrapper):
    """Shows the last reward in place of the firm's own price, and remembers the observation."""

    def reset(self, **options):
        self.last, info = self.env.reset(**options)
        return self.last, info

    def step(self, action):
        self.last, reward, *rest = self.env.step(action)
        self.last[2] = reward / 100
        return self.last, reward, *rest


class StepUpOrDown(gymnasium.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = spaces.Discrete(3)

    def reset(self, **options):
        self.index = 2
        return self.env.reset(**options)

    def action(self, action):
        self.index = int(np.clip(self.index + action - 1, 0, 4))
        return self.index


class SoldAfterTheStart(gymnasium.Wrapper):
    """Has no state, but shows in `step` what it does not show in `reset`."""

    def step(self, action):
        observation, *rest = self.env.step(action)
        observation[1] = 1 - observation[1]
        return observation, *rest


class CountsSteps(gymnasium.Wrapper):
    steps = 0

    def step(self, action):
        self.steps += 1
        return self.env.step(action)


class VecCountsSteps(VecEnvWrapper):
    steps = 0

    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        self.steps += 1
        return self.venv.step_wait()


class OwnNormalize(VecNormalize):
    def step_wait(self):
        return super().step_wait()


def rescaled(env):
    return gym.RescaleObservation(env, np.float32(-1), np.float32(1))


def as_a_dict(env):
    space = spaces.Dict(own=spaces.Box(0, 1, (3,)), rival=spaces.Box(0, 1, (2,)))
    return gym.TransformObservation(env, lambda row: {"own": row[:3], "rival": row[3:]}, space)


def fewer_prices(env):
    return gym.TransformAction(env, lambda action: 4 - action // 2 * 2, spaces.Discrete(6))


def continuous(env):
    return gym.TransformAction(env, lambda action: round(2 * action[0]) + 2, spaces.Box(-1, 1))


def dear_prices(env):
    return ActionMasker(env, lambda env: np.array(env.unwrapped.market.prices) % 60 > 0)


def not_above_the_rival(env):
    tracker = LastReward(env)  # the mask reads it through a closure
    return ActionMasker(tracker, lambda _: np.arange(5) <= 1 + 3 * tracker.last[3])


def scaled(env, kind=VecNormalize):
    return kind(env, norm_reward=False)


MULTI, LSTM = {"policy": "MultiInputPolicy"}, {"policy": "MlpLstmPolicy", "lstm_hidden_size": 4}
APPLIED = {
    "nothing": (lambda: wrapped(information="full"), {"algorithm": DQN}, "exact"),
    "a recurrent network": (wrapped, {"algorithm": RecurrentPPO} | LSTM, "simulated"),
    "VecNormalize": (lambda: VecMonitor(scaled(wrapped())), {}, "exact"),
    "its subclass": (lambda: scaled(wrapped(), OwnNormalize), {}, "exact"),
    "frames, scaled": (lambda: scaled(VecFrameStack(wrapped(), 3)), {}, "simulated"),
    "scaled frames": (lambda: VecFrameStack(scaled(wrapped()), 2, "first"), {}, "simulated"),
    "frames of a dict": (lambda: VecFrameStack(wrapped(as_a_dict), 2), MULTI, "simulated"),
    "part of a dict": (lambda: VecExtractDictObs(wrapped(as_a_dict), "own"), {}, "exact"),
    "RescaleObservation": (lambda: wrapped(rescaled), {}, "exact"),
    "a time feature": (lambda: wrapped(lambda e: TimeFeatureWrapper(e, 6)), {}, "simulated"),
    "Gymnasium's frames": (
        lambda: wrapped(lambda env: gym.FrameStackObservation(env, 2)), {}, "simulated",
    ),
    "the last reward": (lambda: wrapped(LastReward), {}, "simulated"),
    "a change in step alone": (lambda: wrapped(SoldAfterTheStart), {}, "simulated"),
    "other actions": (lambda: wrapped(fewer_prices), {}, "exact"),
    "continuous actions": (lambda: wrapped(continuous), {}, "exact"),
    "relative actions": (lambda: wrapped(StepUpOrDown), {}, "simulated"),
    "a fixed mask": (lambda: wrapped(dear_prices), {"algorithm": MaskablePPO}, "exact"),
    "a moving mask": (
        lambda: wrapped(not_above_the_rival), {"algorithm": MaskablePPO}, "simulated",
    ),
    "harmless ones": (lambda: VecCountsSteps(wrapped(CountsSteps)), {}, "exact"),
}  # fmt: skip


@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
@pytest.mark.parametrize("name", APPLIED)
def test_a_model_plays_as_in_its_own_environment(name):
    make_env, options, method = APPLIED[name]
    model = model_in(make_env(), **options).learn(16)
    agent = agents.from_sb3(model)
    assert_plays_as_trained(agent, model)
    assert_plays_as_trained(pickle.loads(pickle.dumps(copy.deepcopy(agent))), model)
    assert agent.memoryless == (method == "exact")
    together = training.evaluate(agent, "uk", market=MARKET, episodes=4)
    alone = training.evaluate(OneMarket(agent), "uk", market=MARKET, episodes=4)
    assert together.profit == pytest.approx(alone.profit)


class OneMarket:
    """Hides an agent's slots, so that it plays one season after another."""

    def __init__(self, agent):
        self.agent, self.information = agent, agent.information

    def act(self, observation):
        return self.agent.act(observation)


@pytest.mark.parametrize(
    ("wrap", "options"), [(fewer_prices, {}), (dear_prices, {"algorithm": MaskablePPO})]
)
@pytest.mark.parametrize("deterministic", [True, False])
def test_the_exact_score_through_wrappers_is_the_mean_of_seasons(wrap, options, deterministic):
    agent = agents.from_sb3(model_in(wrapped(wrap), **options), deterministic=deterministic)
    exact = training.evaluate(agent, "uk", market=MARKET)
    simulated = training.evaluate(agent, "uk", market=MARKET, episodes=500)
    assert exact.method == "exact"
    assert exact.profit[0] == pytest.approx(simulated.profit[0], abs=4 * simulated.stderr[0])
    seasons = [training.play(agent, "uk", market=MARKET, seed=seed) for seed in range(4)]
    allowed = {0, 60, 120, 200} if wrap is fewer_prices else {0, 90, 160, 200}
    assert {price for season in seasons for price in season.prices[:, 0]} <= allowed


def test_gymnasiums_normalisation_is_frozen_and_follows_training():
    model = model_in(wrapped(gym.NormalizeObservation, 1)).learn(8)
    agent = agents.from_sb3(model)
    model.learn(64)
    model.get_env().envs[0].env.update_running_mean = False
    assert_plays_as_trained(agents.make(agent, MARKET), model)
    assert agent.memoryless


class Noisy(gymnasium.ObservationWrapper):
    def __init__(self, env, source):
        super().__init__(env)
        self.source, self.rng = source, np.random.default_rng(0)

    def observation(self, observation):
        rng = {"own": self.rng, "global": np.random}.get(self.source) or self.np_random
        return observation + rng.normal(0, 3, 5).astype(np.float32)


@pytest.mark.parametrize("source", ["own", "global", "the environment's"])
def test_noise_is_simulated_anew_in_each_season_and_repeats_with_a_seed(source):
    agent = agents.from_sb3(model_in(wrapped(lambda env: Noisy(env, source))))
    assert not agent.memoryless

    def openings():
        return [training.play(agent, "uk", market=MARKET, seed=s).prices[0, 0] for s in range(8)]

    assert openings() == openings()
    assert len(set(openings())) > 1


class Reversed(gymnasium.Wrapper):
    def step(self, action):
        return self.env.step(4 - action)


class Peeks(gymnasium.ObservationWrapper):
    def observation(self, observation):
        return observation * (self.unwrapped.secret > 0)


class VecFillsIn(VecCountsSteps):
    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        observations[observations[:, 3] == 0, 3] = 1
        return observations, *rest


class VecReversed(VecCountsSteps):
    def step_async(self, actions):
        self.venv.step_async(4 - actions)


class VecClips(VecCountsSteps):
    def reset(self):
        return self.venv.reset().clip(-3, 3)


@pytest.mark.parametrize(
    ("name", "make_env"),
    [
        ("Reversed", lambda: wrapped(Reversed)),
        ("Peeks", lambda: wrapped(Peeks)),
        ("LastReward", lambda: wrapped(LastReward, market=MARKET.replace(stock="unlimited"))),
        ("MaxAndSkipObservation", lambda: wrapped(gym.MaxAndSkipObservation)),
        ("VecFillsIn", lambda: VecFillsIn(wrapped())),
        ("VecReversed", lambda: VecReversed(wrapped())),
        ("VecClips", lambda: VecClips(scaled(wrapped()))),
    ],
)
def test_what_cannot_be_applied_is_refused_by_name(name, make_env):
    with pytest.raises(InputError, match=name):
        agents.from_sb3(model_in(make_env()))


def test_a_wrapper_that_cannot_be_tried_gets_a_warning():
    env = CountsSteps(single())
    env.lock = threading.Lock()
    model = model_in(env)
    with pytest.warns(InputWarning, match="CountsSteps is not applied"):
        agent = agents.from_sb3(model)
    assert env.steps == 0
    assert_plays_as_trained(agent, model)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_wrappers_in_other_processes_need_a_copy_here():
    plain = SubprocVecEnv([lambda: single(information="full")], "fork")
    changed = SubprocVecEnv([lambda: rescaled(single())], "fork")
    try:
        assert_plays_as_trained(agents.from_sb3(first := model_in(plain)), first)
        model = model_in(scaled(changed)).learn(8)
        with pytest.raises(InputError, match=r"RescaleObservation .* env="):
            agents.from_sb3(model)
        assert_plays_as_trained(agents.from_sb3(model, env=rescaled(single())), model)
    finally:
        plain.close()
        changed.close()
    with pytest.warns(InputWarning, match="closed"):
        assert agents.from_sb3(first, MARKET).information == "full"
