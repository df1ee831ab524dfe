import copy
import pickle

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from duopoly_env import InputError, Market, batch_env, env, load_market
from tests.reference import LOPSIDED

THREE = Market(horizon=10, stock=[1, 2, 5], prices=[30, 60, 120], salvage=[1, 2, 3])
KLEIN = load_market("klein").replace(horizon=5)


def batch_turns(envs, actions):
    """For each row and firm: what it is shown in each turn, up to the first that is terminated."""
    shown = [{firm: [] for firm in envs.possible_agents} for _ in range(envs.num_envs)]
    for turn, firm in enumerate(envs.agent_iter()):
        observations, rewards, terminated, truncated, info = envs.last()
        assert not truncated.any()
        assert info == {}
        for row, turns in enumerate(seen[firm] for seen in shown):
            now = observations[row].tolist(), rewards[row], terminated[row]
            if turns and turns[-1][2]:
                assert now == (turns[-1][0], 0, True)
            else:
                turns.append(now)
        envs.step(np.where(terminated, -7, actions[turn // envs.market.firms]))
    assert turn + 1 == (envs.market.horizon + 1) * envs.market.firms
    return shown


def aec_turns(single, actions):
    shown = {firm: [] for firm in single.possible_agents}
    for firm in single.agent_iter():
        observation, reward, terminated, _, _ = single.last()
        single.step(None if terminated else actions[len(shown[firm])])
        shown[firm].append((observation.tolist(), reward, terminated))
    return shown


@pytest.mark.parametrize("information", ["hidden", "belief", "full", "mixed"])
@pytest.mark.parametrize("market", [LOPSIDED.replace(salvage=4), THREE, KLEIN])
def test_each_row_is_a_season_of_the_aec_environment(market, information):
    if information == "mixed":
        information = ["belief", "full", "hidden"][: market.firms]
    seeds, rng = np.arange(12) * 3, np.random.default_rng(0)
    envs = batch_env(len(seeds), market, information)
    singles = [env(market, information) for _ in seeds]
    for first in True, False:  # an unseeded reset goes on to the same next season
        actions = rng.integers(len(market.prices), size=(market.horizon + 1, len(seeds)))
        envs.reset(seed=seeds if first else None)
        for row, found in enumerate(batch_turns(envs, actions)):
            singles[row].reset(seed=seeds[row] if first else None)
            assert found == aec_turns(singles[row], actions[:, row])
            assert envs.state()[row].tolist() == singles[row].state().tolist()


def test_one_seed_gives_each_row_its_own_luck_whatever_the_size():
    seasons = []
    for size in 3, 20:
        envs = batch_env(size, LOPSIDED)
        envs.reset(seed=5)
        seasons.append(batch_turns(envs, np.full((13, size), 4)))
    assert seasons[0] == seasons[1][:3]
    assert len(set(map(str, seasons[1]))) == 20


def test_a_rivals_stock_stays_hidden_until_it_sells_out():
    shown = []
    for stock in 500, 900:
        envs = batch_env(8, LOPSIDED.replace(stock=(3, stock)))
        envs.reset(seed=0)
        shown.append([row["firm_0"] for row in batch_turns(envs, np.full((13, 8), 3))])
    assert shown[0] == shown[1]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_goes_on_alike_and_looking_changes_nothing(clone):
    envs = batch_env(6, LOPSIDED, "belief")
    envs.reset(seed=1)
    for _ in envs.agent_iter(7):
        envs.step([2] * 6)
    twin = clone(envs)
    for _ in envs.agent_iter():
        for array in *twin.last()[:4], twin.observe("firm_0"), twin.observe("firm_1"):
            array.fill(1)
        assert all(map(np.array_equal, envs.last(), twin.last()))
        envs.step([3] * 6)
        twin.step([3] * 6)


def test_mistakes_change_nothing():
    envs = batch_env(2, LOPSIDED)
    for call in envs.last, envs.state, lambda: envs.step([0, 0]), lambda: list(envs.agent_iter()):
        with pytest.raises(ResetNeeded):
            call()
    for seed in [1], [1, -1], [1, 2.5], "12":
        with pytest.raises(InputError, match="seed"):
            envs.reset(seed=seed)
    envs.reset(seed=0)
    for actions in [0, 7], [-1, 0], [0.0, 1.0], [True, False], [0], 0, None, [[0], [0, 1]]:
        with pytest.raises(InputError, match="action"):
            envs.step(actions)
    assert envs.agent_selection == "firm_0"
    assert envs.state().tolist() == [[0, 1, 1, 0, 0]] * 2
    for _ in envs.agent_iter():
        envs.step(None if envs.last()[2].all() else [0, 0])
    with pytest.raises(ResetNeeded):
        envs.step(None)
