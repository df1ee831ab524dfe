import gymnasium
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

import training
from duopoly_env import InputError, sb3_vec_env
from tests.reference import LOPSIDED


def test_its_checks():
    check_env(gymnasium.make("Duopoly-v0", market=LOPSIDED, opponent="pk").unwrapped)
    model = PPO("MlpPolicy", sb3_vec_env(8, LOPSIDED), n_steps=32, n_epochs=1).learn(256)
    assert len(model.ep_info_buffer) >= 16


def check_seasons(env, seat):
    """At a fixed price, the profit is the margin times the stock that has gone."""
    env.seed(1)
    env.reset()
    totals, ends = np.zeros(env.num_envs), 0
    for _ in range(30):
        observations, rewards, ended, infos = env.step(np.full(env.num_envs, 4))
        totals += rewards
        assert all(info["TimeLimit.truncated"] is False for info in infos)
        for row in np.flatnonzero(ended):
            sold = round(LOPSIDED.stock[seat] * (1 - infos[row]["terminal_observation"][1]))
            assert infos[row]["episode"]["r"] == totals[row] == sold * (170 - LOPSIDED.cost[seat])
            assert observations[row, :3].tolist() == [0, 1, 0]
            totals[row], ends = 0, ends + 1
        rewards.fill(-1)  # as PPO does, it changes what it is given
        observations.fill(-1)
    env.close()
    assert ends >= 2 * env.num_envs


@pytest.mark.parametrize("seat", range(2))
@pytest.mark.parametrize("opponent", ["fk", "pk"])
def test_each_seat_gets_its_own_profit_and_resets_in_the_same_step(seat, opponent):
    check_seasons(sb3_vec_env(16, LOPSIDED, opponent, seat), seat)


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", pytest.param("forkserver", marks=pytest.mark.slow)])
def test_subprocesses_after_a_warm_up(method):
    training.evaluate("fk", "pk", market=LOPSIDED, episodes=2000)
    env = make_vec_env(
        "duopoly_env:Duopoly-v0", 1, env_kwargs={"market": LOPSIDED, "seat": 1},
        vec_env_cls=SubprocVecEnv, vec_env_kwargs={"start_method": method},
    )  # fmt: skip
    check_seasons(env, 1)


def test_adjacent_seeds_share_no_stream():
    paths = set()
    for seed in 0, 1:
        env = sb3_vec_env(8)
        env.seed(seed)
        env.reset()
        paths |= set(map(tuple, np.transpose([env.step(np.full(8, 12))[1] for _ in range(80)])))
    assert len(paths) == 16


def test_calls_act_only_on_their_indices():
    env = sb3_vec_env(4, LOPSIDED.replace(stock=50), "fixed", render_mode="ansi")
    env.reset()
    env.step(np.full(4, 4))
    ((observation, info),) = env.env_method("reset", indices=[0], seed=3)
    assert (observation.tolist(), info) == ([0, 1, 0, 0, 0], {})
    assert (env.step(np.full(4, 4))[0][:, 0] * 12).round().tolist() == [1, 2, 2, 2]
    assert [text[:6] for text in env.env_method("render", indices=[0, -1])] == ["time 1", "time 2"]

    env.set_attr("tag", 1)
    env.set_attr("tag", 2, indices=2)
    assert env.get_attr("tag") == env.env_method("get_wrapper_attr", "tag") == [1, 1, 2, 1]
    env.set_attr("tag", 3)
    assert env.get_attr("tag", [2]) == [3]
    with pytest.raises(InputError, match="whole batch"):
        env.env_method("seed", 1, indices=[0])
    with pytest.raises(InputError, match="index"):
        env.get_attr("tag", [4])
