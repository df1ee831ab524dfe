"""What every environment takes, counts and refuses."""

import copy
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence

import duopoly_env
from duopoly_env import InputError, InputWarning, Market
from duopoly_env.envs import Usage, capacity
from tests.reference import LOPSIDED

make_vec = partial(gymnasium.make_vec, "Duopoly-v0")
MAKERS = {
    "aec": duopoly_env.env,
    "batch": partial(duopoly_env.batch_env, 3),
    "single": partial(gymnasium.make, "Duopoly-v0"),
    "vector": partial(make_vec, 3),
    "sb3": partial(duopoly_env.sb3_vec_env, 3),
}


def rewards(name, action, **settings):
    """The rewards of some seeded steps, in which every firm always takes the one action."""
    env = MAKERS[name](market=LOPSIDED.replace(stock=50), **settings)
    if name in ("batch", "vector", "sb3"):
        action = np.array([action] * 3)
    (env.seed(0), env.reset()) if name == "sb3" else env.reset(seed=0)
    if name in ("aec", "batch"):
        return np.array([(env.step(action), env.last()[1])[1] for _ in range(20)])
    return np.array([env.step(action)[1] for _ in range(10)])


@pytest.mark.parametrize("name", MAKERS)
def test_a_continuous_action_is_the_nearest_price(name):
    low, high = LOPSIDED.prices[0], LOPSIDED.prices[-1]
    near_120 = np.float32([2 * (125 - low) / (high - low) - 1])
    for continuous, discrete in (near_120, 3), (np.float32([-7]), 0):
        got = rewards(name, continuous, actions="continuous")
        assert got.any() and np.array_equal(got, rewards(name, discrete))
    with pytest.raises(InputError, match="NaN"):
        rewards(name, np.float32([np.nan]), actions="continuous")


def test_gymnasiums_checks():
    check_env(MAKERS["single"](market=LOPSIDED, actions="continuous", privileged=True).unwrapped)


@pytest.mark.parametrize("name", MAKERS)
def test_no_setting_is_accepted_and_then_ignored(name):
    env = MAKERS[name](market=LOPSIDED)
    changes = {"market": Market(), "information": "full", "actions": "continuous"}
    changes |= {"privileged": True, "render_mode": "ansi", "seat": 1, "num_envs": 9}
    changes |= {"end_together": True, "copy": False, "autoreset_mode": "SameStep"}
    for setting, value in changes.items():
        if hasattr(env, setting):
            setattr(env, setting, getattr(env, setting))
            with pytest.raises(InputError, match=setting):
                getattr(env, "set_attr", partial(setattr, env))(setting, value)
    with pytest.raises(InputError, match="cannot change horizon"):
        (env.set_options if name == "sb3" else env.reset)(options={"horizon": 3})
    with pytest.raises(InputError, match="True or False"):
        MAKERS[name](market=LOPSIDED, privileged="no")
    with pytest.raises(InputError, match="Did you mean 'continuous'"):
        MAKERS[name](market=LOPSIDED, actions="continous")


@pytest.mark.parametrize("make", [*MAKERS.values(), duopoly_env.parallel_env, duopoly_env.raw_env])
def test_a_setting_of_the_market_is_sent_there(make):
    with pytest.raises(InputError, match=r"market=duopoly_env.Market\(delay=0.3, stock=5\)"):
        make(delay=0.3, stock=5)
    with pytest.raises(TypeError, match="unexpected keyword argument 'colour'"):
        make(colour="red")


@pytest.mark.filterwarnings("error::duopoly_env.InputWarning")
@pytest.mark.parametrize("name", MAKERS)
def test_a_copy_that_would_repeat_its_originals_luck_says_so(name):
    env = MAKERS[name](market=LOPSIDED)
    copy.deepcopy(env).reset()
    env.reset()
    with pytest.warns(InputWarning, match="seed of its own"):
        copy.deepcopy(env).reset()
    seeded, stepped = copy.deepcopy(env), copy.deepcopy(env)
    (seeded.seed(1), seeded.reset()) if name == "sb3" else seeded.reset(seed=1)
    for one in env, stepped:
        for _ in range(2):
            one.step(6 if name in ("aec", "single") else np.full(3, 6))
    stepped.reset()
    copy.deepcopy(env).reset()  # the only copy of a game in progress, as a checkpoint is
    with pytest.warns(InputWarning, match="seed of its own"):
        copy.deepcopy(env).reset()


@pytest.mark.parametrize("make", [duopoly_env.env, duopoly_env.parallel_env])
def test_wrappers_find_a_generator_that_follows_the_seed(make):
    env, draws = make(), []
    for seed in 1, None, 1, 2:
        env.reset(seed=seed)
        draws.append(env.unwrapped.np_random.random())
    assert draws[0] == draws[2] and len(set(draws)) == 3


def test_the_methods_for_wrappers_answer_as_in_gymnasiums_own_vector():
    envs = [make_vec(2, *mode, market=LOPSIDED) for mode in ([], ["sync"])]
    for method, arguments, options in [
        ("has_wrapper_attr", ["market"], {}),
        ("has_wrapper_attr", ["mine"], {}),
        ("set_wrapper_attr", ["mine", 1], {"force": False}),
        ("set_wrapper_attr", ["mine", 2], {"force": True}),
        ("set_wrapper_attr", ["mine", 3], {"force": False}),
        ("get_wrapper_attr", ["mine"], {}),
        ("get_wrapper_attr", ["action_space"], {}),
    ]:
        ours, theirs = (env.call(method, *arguments, **options) for env in envs)
        assert ours == theirs


@pytest.mark.parametrize("name", ["vector", "sb3"])
@pytest.mark.parametrize("attribute", ["opponents", "stock"])
def test_an_attribute_that_looks_like_a_setting_has_a_warning(name, attribute):
    with pytest.warns(InputWarning, match="changes nothing"):
        MAKERS[name](market=LOPSIDED).set_attr(attribute, 3)


@pytest.mark.parametrize("make", [duopoly_env.batch_env, make_vec, duopoly_env.sb3_vec_env])
@pytest.mark.parametrize("more", [{"information": "belief"}, {"privileged": True}])
def test_a_batch_that_cannot_fit_is_refused(make, more, monkeypatch):
    market = Market(horizon=40, stock=100, prices=[100, 200])
    rival = {} if make is duopoly_env.batch_env else {"opponent": "fixed"}
    monkeypatch.setattr(capacity, "memory_limit", lambda: 1e6)
    assert make(1000, market=market, **rival).num_envs == 1000
    with pytest.raises(InputError, match=r"GB of memory.*lower num_envs"):
        make(1000, market=market, **rival, **more)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"privileged": True, "max_episode_steps": 7},
        {"market": LOPSIDED.replace(stock=1), "max_episode_steps": 3},  # only some sell out in time
    ],
)
def test_each_autoreset_mode_is_gymnasiums(mode, more):
    settings = {"market": LOPSIDED, "seat": 1, **more}
    envs = (
        make_vec(4, autoreset_mode=mode, **settings),
        make_vec(4, "sync", {"autoreset_mode": mode}, **settings),
    )
    assert envs[0].metadata["autoreset_mode"].value == mode
    assert_same(*(env.reset(seed=[3, 4, 5, 6]) for env in envs))
    for actions in np.random.default_rng(0).integers(5, size=(30, 4)):
        ours, theirs = (env.step(actions) for env in envs)
        assert_same(ours, theirs)
        assert np.array_equal(envs[0].state(), envs[1].call("state"))
        if mode == "Disabled" and (done := ours[2] | ours[3]).any():
            with pytest.raises(ResetNeeded, match="reset_mask"):
                envs[0].step(actions)
            assert_same(*(env.reset(options={"reset_mask": done}) for env in envs))
    assert envs[0].usage.steps == {1: sum(env.unwrapped.usage.steps[1] for env in envs[1].envs)}


def assert_same(ours, theirs):
    assert data_equivalence(ours[:-1], theirs[:-1], exact=True)
    assert_same_info(ours[-1], theirs[-1])


def assert_same_info(ours, theirs):
    assert ours.keys() == theirs.keys()
    for name in (name for name in ours if not name.startswith("_")):
        assert np.array_equal(mask := ours[f"_{name}"], theirs[f"_{name}"])
        if name == "final_info":
            assert_same_info(ours[name], theirs[name])
        else:
            assert np.array_equal(list(ours[name][mask]), list(theirs[name][mask]))


def test_one_usage_adds_up_the_steps_and_what_was_seen():
    usage = Usage()
    batch, vector = (MAKERS[name](market=LOPSIDED) for name in ("batch", "vector"))
    batch.usage = vector.usage = usage
    batch.reset(seed=0), vector.reset(seed=0)
    moves = dict.fromkeys(batch.possible_agents, 0)
    for firm in batch.agent_iter():
        moves[firm] += (~batch.last()[2]).sum()
        batch.step([0, 3, 6])
    vector.step([0, 0, 0])
    assert moves["firm_0"] < 3 * LOPSIDED.horizon
    assert (usage.steps, usage.extras) == ({0: moves["firm_0"] + 3, 1: moves["firm_1"]}, set())

    vector.state()
    copy.deepcopy(vector).set_opponent("fixed")
    MAKERS["aec"](information=["hidden", "full"], privileged=True).usage = usage
    assert usage.extras == {"state", "copy", "set_opponent", "full", "privileged"}
