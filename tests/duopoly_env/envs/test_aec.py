import copy
import pickle

import numpy as np
import pettingzoo
import pytest
from gymnasium.error import ResetNeeded
from pettingzoo.test import api_test, render_test, seed_test
from pettingzoo.utils.conversions import turn_based_aec_to_parallel

import duopoly_env
from duopoly_env import InputError, Market
from tests.playing import aec_seasons, agrees
from tests.reference import LOPSIDED, MARKETS, TINY, pairs

THREE = Market(horizon=20, stock=[2, 5, 9], cost=[5, 10, 15])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("information", ["hidden", "belief", "full"])
@pytest.mark.parametrize("market", ["klein", LOPSIDED, THREE])
def test_pettingzoos_checks(market, information):
    api_test(duopoly_env.env(market, information), num_cycles=110)
    api_test(duopoly_env.env(market, information, end_together=True), num_cycles=110)
    seed_test(lambda: duopoly_env.env(market, information))


def test_rendering(capsys):
    render_test(lambda render_mode=None: duopoly_env.env(TINY, render_mode=render_mode))
    assert "firm_1: no offer, stock 3" in capsys.readouterr().out
    env = duopoly_env.env("klein", render_mode="ansi")
    env.reset()
    for action in 3, 4:
        env.step(action)
    assert "firm_0: price 9, sold 0.0416667, profit 0.12" in env.render()


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="PettingZoo 1.26 has no registry")
def test_the_registry():
    env = pettingzoo.make("aec", "duopoly_v0", market="published")
    assert isinstance(env.unwrapped, duopoly_env.raw_env)
    assert env.metadata["is_parallelizable"] is False


@pytest.mark.parametrize("market", [LOPSIDED, THREE])
@pytest.mark.parametrize("seed", range(10))
def test_both_ways_of_reading_rewards_give_sales_times_margins(market, seed):
    env, rng = duopoly_env.env(market), np.random.default_rng(seed)
    env.reset(seed=seed, options={"unknown": 1})
    from_last, from_rewards, earned, prices = np.zeros((4, market.firms))
    for firm in env.agent_iter():
        _, reward, ended, truncated, _ = env.last()
        assert type(ended) is bool
        assert truncated is False
        seat, action = int(firm[-1]), np.int32(rng.integers(len(market.prices)))
        before, prices[seat] = env.state(), market.prices[action]
        env.step(None if ended else action)
        sold = ((before - env.state())[1 : 1 + market.firms] * market.stock).round()
        earned += sold * (prices - market.cost)
        from_last[seat] += reward
        from_rewards += [env.rewards.get(name, 0) for name in env.possible_agents]
    assert earned.any()
    assert from_last.tolist() == from_rewards.tolist() == earned.tolist()


def test_a_sold_out_firm_leaves_and_its_rival_plays_on():
    env = duopoly_env.env(Market(stock=(1, 30)))
    env.reset(seed=0)
    while len(env.agents) == 2:
        env.step(None if env.last()[2] else 5)
    assert env.agents == ["firm_1"]
    assert env.last()[0][3:].tolist() == [0, 0]


def test_firms_can_end_together():
    early, late = (duopoly_env.env(Market(stock=(1, 30)), end_together=on) for on in (False, True))
    ends = []
    for env in early, late:
        env.reset(seed=0)
        while not any(env.terminations.values()):
            env.step(20)
        ends.append((env.state()[0] == 1, env.state()[1], env.terminations["firm_1"]))
    assert ends == [(False, 0, False), (True, 0, True)]
    with pytest.raises(InputError, match="end_together"):
        early.step(20)


def finish(env, nosy=False):
    steps = []
    for _ in env.agent_iter():
        for firm in env.possible_agents * nosy:
            env.observe(firm).fill(9)
        observation, reward, ended, _, _ = env.last()
        steps.append((observation.tolist(), reward))
        env.step(None if ended else 3)
    return steps


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike_and_observing_changes_nothing(clone):
    env = duopoly_env.env(LOPSIDED, ("belief", "full"))
    env.reset(seed=3)
    for _ in range(5):
        env.step(4)
    twin = clone(env)
    assert finish(env) == finish(twin, nosy=True)


def test_the_conversion_to_parallel():
    env, plain = turn_based_aec_to_parallel(duopoly_env.env(LOPSIDED)), duopoly_env.env(LOPSIDED)
    env.reset(seed=2)
    plain.reset(seed=2)
    total = 0
    while env.agents:
        ended = env.aec_env.terminations
        total += sum(env.step({f: None if ended[f] else 3 for f in env.agents})[1].values())
    assert total == sum(reward for _, reward in finish(plain))


def test_mistakes():
    env = duopoly_env.env()
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset()
    for action in 40, -1, 2.0, None, True, np.array([1, 2]):
        with pytest.raises(InputError, match="from 0 to 39"):
            env.step(action)
    with pytest.raises(InputError, match="Did you mean 'belief'"):
        duopoly_env.env(information="beleif")


@pytest.mark.parametrize(
    ("name", "specs", "figures"),
    [
        p
        for p in pairs("exact") + pairs("simulated")
        if p[0] == "lopsided" and p[1] in (["fk", "uk"], ["uk", "pk"])
    ],
)
def test_the_reference_figures(name, specs, figures):
    profits = aec_seasons(MARKETS[name], specs, 400)
    assert agrees(profits, figures["profit"], figures.get("stderr", 0))
