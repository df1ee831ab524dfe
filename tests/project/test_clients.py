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
AT_ONCE = duopoly_env.Market(
    **LOPSIDED.model_dump(exclude={"delay", "moves"}), moves="simultaneous"
)


def earned(seed, market=LOPSIDED):
    season = training.play("fixed:price=170", "fixed:price=120", market=market, seed=seed)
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


def test_supersuits_vector_environment(seed):
    import supersuit

    env = supersuit.pettingzoo_env_to_vec_env_v1(duopoly_env.parallel_env(AT_ONCE))
    env.reset(seed=seed)
    totals, ended = np.zeros(2), [False]
    while not any(ended):
        _, rewards, ended, _, _ = env.step(np.array(list(ACTIONS.values())))
        totals += rewards
    assert all(ended) and totals.tolist() == earned(seed, AT_ONCE)


def test_stable_baselines_trains_through_supersuit_while_one_firm_has_sold_out(seed):
    import supersuit
    from stable_baselines3 import PPO

    actions = "continuous" if seed % 2 else "discrete"
    env = duopoly_env.parallel_env(AT_ONCE.replace(stock=(1, 60)), actions=actions)
    env = supersuit.pettingzoo_env_to_vec_env_v1(env)
    env = supersuit.concat_vec_envs_v1(env, 4, base_class="stable_baselines3")
    env.venv.reset(seed=seed)
    model = PPO("MlpPolicy", env, n_steps=32, gamma=1.0)
    before = model.policy.parameters_to_vector()
    model.learn(512)
    seen = model.rollout_buffer.observations.reshape(-1, 5)
    assert ((seen[:, 1] == 0) & (seen[:, 4] == 1)).any()  # it has sold out, and its rival has not
    after = model.policy.parameters_to_vector()
    assert np.isfinite(after).all() and (after != before).any()


def test_torchrl_with_simultaneous_moves(seed):
    import torch
    from torchrl.envs import PettingZooWrapper

    env = PettingZooWrapper(duopoly_env.parallel_env(AT_ONCE), categorical_actions=True)

    def policy(tensordict):
        return tensordict.set(("firm", "action"), torch.tensor(list(ACTIONS.values())))

    season = env.rollout(100, policy, auto_reset=False, tensordict=env.reset(seed=seed))
    assert season["next", "firm", "reward"].sum(0).flatten().tolist() == earned(seed, AT_ONCE)


def test_torchrl_trains(seed):
    import torch
    from tensordict.nn import TensorDictModule
    from torchrl.envs import PettingZooWrapper, check_env_specs
    from torchrl.modules import ProbabilisticActor
    from torchrl.objectives import ClipPPOLoss

    torch.manual_seed(seed)
    game = duopoly_env.parallel_env(AT_ONCE, privileged=seed % 2 == 1)
    env = PettingZooWrapper(game, categorical_actions=True, return_state=True, seed=seed)
    check_env_specs(env)
    keys = {name: ("firm", name) for name in ("action", "reward", "done", "terminated")}
    seen, logits, value = (("firm", name) for name in ("observation", "logits", "value"))
    actor = ProbabilisticActor(
        TensorDictModule(network := torch.nn.Linear(5, len(AT_ONCE.prices)), [seen], [logits]),
        {"logits": logits},
        [keys["action"]],
        distribution_class=torch.distributions.Categorical,
        return_log_prob=True,
        default_interaction_type="random",
    )
    loss = ClipPPOLoss(actor, TensorDictModule(torch.nn.Linear(5, 1), [seen], [value]))
    loss.set_keys(value=value, **keys)
    before, optimizer = network.weight.detach().clone(), torch.optim.Adam(loss.parameters())
    for _ in range(2):
        with torch.no_grad():
            steps = env.rollout(40, actor, break_when_any_done=False)
        losses = loss(steps)
        optimizer.zero_grad()
        (losses["loss_objective"] + losses["loss_critic"]).backward()
        optimizer.step()
    assert network.weight.isfinite().all() and not network.weight.equal(before)


def test_benchmarl_trains(seed, tmp_path):
    import torch
    from benchmarl.algorithms import IsacConfig, MappoConfig
    from benchmarl.experiment import Experiment, ExperimentConfig
    from benchmarl.models import MlpConfig

    from tests.project.benchmarl_task import DuopolyTask

    actions, algorithm = ("continuous", IsacConfig) if seed % 2 else ("discrete", MappoConfig)
    config = ExperimentConfig.get_from_yaml()
    config.loggers = []  # the default sends its logs to an outside service
    config.save_folder, config.evaluation, config.max_n_iters = str(tmp_path), False, 2
    config.on_policy_collected_frames_per_batch = config.off_policy_collected_frames_per_batch = 40
    config.on_policy_n_envs_per_worker = config.off_policy_n_envs_per_worker = 1
    config.on_policy_n_minibatch_iters = config.off_policy_n_optimizer_steps = 2
    config.on_policy_minibatch_size = config.off_policy_train_batch_size = 20
    task = DuopolyTask("duopoly", {"market": AT_ONCE, "actions": actions})
    experiment = Experiment(
        task, algorithm.get_from_yaml(), MlpConfig.get_from_yaml(), seed=seed, config=config
    )
    before = torch.nn.utils.parameters_to_vector(experiment.policy.parameters())
    experiment.run()
    after = torch.nn.utils.parameters_to_vector(experiment.policy.parameters())
    assert experiment.total_frames == 80 and after.isfinite().all() and not after.equal(before)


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
