"""Simultaneous moves, in the parallel environment and in all the others."""

import copy
import pickle

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test

import agents
import duopoly_env
import training
from duopoly_env import InputError, Market, parallel_env
from tests.reference import LOPSIDED

TWO = Market(**LOPSIDED.model_dump(exclude={"delay", "moves"}), moves="simultaneous")
THREE = TWO.replace(horizon=8, stock=(2, 5, 3), cost=(5, 10, 15), salvage=0)
MARKETS = st.sampled_from([TWO, THREE])
INFORMATION = st.sampled_from(["hidden", "belief", "full"])
SEEDS = st.integers(0, 2**32)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("market", [TWO, THREE])
@pytest.mark.parametrize(
    "more",
    [{}, {"end_together": False}, {"actions": "continuous", "privileged": True}],
    ids=str,
)
def test_pettingzoos_checks(market, more):
    parallel_api_test(parallel_env(market, "belief", **more), num_cycles=30)
    parallel_seed_test(lambda: parallel_env(market, **more), num_cycles=30)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_other_interfaces_pass_their_checks():
    api_test(duopoly_env.env(THREE, privileged=True, actions="continuous"), num_cycles=40)
    check_env(gymnasium.make("Duopoly-v0", market=TWO, seat=1).unwrapped)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="PettingZoo 1.26 has no registry")
def test_the_registry():
    assert pettingzoo.make("parallel", "duopoly_v0").market.simultaneous


def test_turns_are_refused():
    with pytest.raises(InputError, match=r'moves="simultaneous".*turn_based_aec_to_parallel'):
        parallel_env("default")


@pytest.mark.parametrize("end_together", [True, False])
@pytest.mark.parametrize("market", [TWO, THREE])
def test_a_season_is_the_one_that_agents_play(market, end_together):
    actions = dict(zip(("firm_0", "firm_1", "firm_2"), (2, 4, 3)[: market.firms], strict=False))
    specs = [f"fixed:price={market.prices[action]}" for action in actions.values()]
    margins = np.take(market.prices, list(actions.values())) - market.cost
    env, first_out = parallel_env(market, end_together=end_together, privileged=True), set()
    for seed in range(6):
        season = training.play(*specs, market=market, seed=seed)
        env.reset(seed=seed)
        for period, (sales, stock) in enumerate(zip(season.sales, season.stock[1:], strict=True)):
            seen, rewards, ended, _, infos = env.step(actions)
            over = period + 1 == market.horizon or not stock.any()
            for firm in rewards:
                seat = env.possible_agents.index(firm)
                assert rewards[firm] == sales[seat] * margins[seat]
                assert infos[firm]["sales"].tolist() == sales.tolist()
                assert ended[firm] == (over or not (end_together or stock[seat]))
                assert over or seen[firm][0] == np.float32((period + 1) / market.horizon)
            if over:
                break
            first_out |= set(np.flatnonzero(stock == 0))
        assert not env.agents
    assert 0 in first_out


def test_bad_steps_are_refused_and_change_nothing():
    env, twin = parallel_env(TWO), parallel_env(TWO)
    with pytest.raises(ResetNeeded):
        env.step({})
    env.reset(seed=0), twin.reset(seed=0)
    for actions, message in (
        ({"firm_0": 1}, "firm_1 still has stock"),
        ({"firm_0": 1, "firm_1": 7}, "an action is"),
        ({"firm_0": 1, "firm_1": 1, "firm_2": 1}, "unknown agent"),
        ([1, 1], "dictionary"),
    ):
        with pytest.raises(InputError, match=message):
            env.step(actions)
    env, actions = pickle.loads(pickle.dumps(env)), {"firm_0": 4, "firm_1": 4}
    assert all(data_equivalence(env.step(actions), twin.step(actions)) for _ in range(3))
    assert env.usage.steps == {0: 3, 1: 3}


def test_rendering_shows_whole_periods():
    env = duopoly_env.env(TWO.replace(stock=50), render_mode="ansi")
    env.reset(seed=0)
    for action in 4, 3, 6:
        env.step(action)
    assert env.render().startswith("time 1 of 12\n  firm_0: price 170")
    env.render_mode = "rgb_array"
    assert env.render().shape == (480, 640, 3)


def all_that_is_shown(env):
    shown = [env.observe(firm) for firm in env.possible_agents]
    return shown, env.last(), env.state(), env.render(), getattr(env, "infos", None)


@settings(max_examples=12)
@given(MARKETS, INFORMATION, SEEDS, st.booleans())
def test_no_firm_that_is_yet_to_move_can_tell_an_earlier_ones_price(market, seen, seed, batched):
    options = {"information": seen, "render_mode": "ansi", "privileged": True}
    env = (
        duopoly_env.batch_env(1, market, **options)
        if batched
        else duopoly_env.env(market, **options)
    )
    env.reset(seed=seed)
    rng, compared = np.random.default_rng(seed), 0
    for firm in env.agent_iter():
        if np.all(env.last()[2]):
            env.step(None)
            continue
        later = env.state().ravel()[2 + env.possible_agents.index(firm) : 1 + market.firms]
        action, other = rng.choice(7, (2, 1) if batched else 2, replace=False)
        twin = copy.deepcopy(env)
        env.step(action), twin.step(other)
        if later.any():  # a firm with stock has yet to set its price
            assert data_equivalence(all_that_is_shown(env), all_that_is_shown(twin), exact=True)
            compared += 1
    assert compared


@settings(max_examples=12)
@given(MARKETS, INFORMATION, SEEDS, st.sampled_from(["single", "vector", "sb3"]))
def test_a_learner_cannot_tell_the_new_price_of_a_rival_in_an_earlier_seat(
    market, seen, seed, kind
):
    market = market.replace(stock=40)
    period = seed % 4

    def shown_until_then(price):
        def rival(view):
            return price if view.period == period else 120

        options = {"market": market, "opponent": rival, "seat": market.firms - 1}
        options |= {"information": seen, "privileged": True, "render_mode": "ansi"}
        if kind == "sb3":
            env = duopoly_env.sb3_vec_env(1, **options)
            env.seed(seed)
            shown = [(env.reset(), env.reset_infos)]
        else:
            make = gymnasium.make if kind == "single" else gymnasium.make_vec
            shown = [(env := make("Duopoly-v0", **options)).reset(seed=seed)]
        action = 4 if kind == "single" else np.array([4])
        shown += [env.step(action) for _ in range(period)]
        return [*shown, env.state(), env.render()], env.step(action)[0]

    (before, after), (other_before, other_after) = shown_until_then(50), shown_until_then(300)
    assert data_equivalence(before, other_before, exact=True)
    assert not np.array_equal(after, other_after)


@settings(max_examples=12)
@given(MARKETS, INFORMATION, SEEDS, st.integers(0, 1))
def test_a_rivals_view_does_not_show_the_learners_new_price(market, seen, seed, seat):
    market, period = market.replace(stock=40), seed % 4

    class Telling(agents.Agent):
        """Its price is a digest of all that its view holds."""

        information = seen

        def act(self, observation):
            view = self.view(observation)
            return hash((str(view), str(view.history), observation.tobytes())) % len(market.prices)

    def rivals_prices(action):
        env = gymnasium.make("Duopoly-v0", market=market, opponent=Telling, seat=seat)
        env.reset(seed=seed)
        steps = [env.step(one) for one in [4] * period + [action]]
        return tuple(steps[-1][0][3 : 2 + market.firms])

    assert len({rivals_prices(action) for action in range(0, 7, 2)}) == 1
