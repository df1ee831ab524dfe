"""Whole seasons through other libraries. Each must report the profit that was earned."""

import gymnasium
import numpy as np
import pytest

import duopoly_env
import training
from tests.reference import LOPSIDED

pytestmark = [pytest.mark.clients, pytest.mark.parametrize("seed", range(8))]

FIRMS = "firm_0", "firm_1"
ACTIONS = {"firm_0": 4, "firm_1": 3}


def earned(seed):
    season = training.play("fixed:price=170", "fixed:price=120", market=LOPSIDED, seed=seed)
    return (season.sales.sum(axis=0) * [170 - 5, 120 - 25]).tolist()


def test_rllib(seed):
    from ray.rllib.env.wrappers.pettingzoo_env import PettingZooEnv
    from ray.rllib.utils.pre_checks.env import check_multiagent_environments

    env, totals = PettingZooEnv(duopoly_env.env(LOPSIDED)), dict.fromkeys(FIRMS, 0)
    check_multiagent_environments(env)
    (observations, _), ended = env.reset(seed=seed), {"__all__": False}
    while not ended["__all__"]:
        actions = {firm: ACTIONS[firm] for firm in observations if not ended.get(firm)}
        observations, rewards, ended, _, _ = env.step(actions)
        for firm, reward in rewards.items():
            totals[firm] += reward
    assert list(totals.values()) == earned(seed)


def test_tianshou(seed):
    from tianshou.env import PettingZooEnv

    env, totals = PettingZooEnv(duopoly_env.env(LOPSIDED, end_together=True)), np.zeros(2)
    (observation, _), ended = env.reset(seed=seed), False
    while not ended:
        observation, rewards, ended, _, _ = env.step(ACTIONS[observation["agent_id"]])
        totals += rewards
    assert totals.tolist() == earned(seed)


def test_torchrl(seed):
    import torch
    from torchrl.envs import PettingZooWrapper

    env = PettingZooWrapper(
        duopoly_env.env(LOPSIDED, end_together=True),
        use_mask=True,
        categorical_actions=True,
        done_on_any=False,
    )

    def policy(tensordict):
        for firm in FIRMS:
            tensordict[firm, "action"] = torch.tensor([ACTIONS[firm]])
        return tensordict

    season = env.rollout(100, policy, auto_reset=False, tensordict=env.reset(seed=seed))
    assert [season["next", firm, "reward"].sum().item() for firm in FIRMS] == earned(seed)


def test_supersuit(seed):
    import supersuit

    env, totals = duopoly_env.env(LOPSIDED, ("full", "hidden")), dict.fromkeys(FIRMS, 0)
    env = supersuit.frame_stack_v1(supersuit.pad_observations_v0(env), 3)
    env.reset(seed=seed)
    for firm in env.agent_iter():
        observation, reward, ended, _, _ = env.last()
        assert observation.shape == (18,)
        totals[firm] += reward
        env.step(None if ended else ACTIONS[firm])
    assert list(totals.values()) == earned(seed)


def test_record_video(seed, tmp_path):
    env = gymnasium.make(
        "Duopoly-v0", market=LOPSIDED, opponent="fixed:price=120", render_mode="rgb_array"
    )
    env = gymnasium.wrappers.RecordEpisodeStatistics(gymnasium.wrappers.RecordVideo(env, tmp_path))
    (_, info), ended = env.reset(seed=seed), False
    while not ended:
        _, _, ended, _, info = env.step(4)
    env.close()
    assert info["episode"]["r"] == earned(seed)[0]
    assert next(tmp_path.glob("*.mp4")).stat().st_size > 1000
