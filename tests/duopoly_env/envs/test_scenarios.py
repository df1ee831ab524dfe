"""Another market and rival in every row of a batch."""

import pickle
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import duopoly_env
import training
from duopoly_env import InputError, LinearDemand, Scenario, scenario
from duopoly_env.envs import scenarios as pools
from tests.reference import LOPSIDED

make = partial(gymnasium.make, "Duopoly-v0")
make_vec = partial(gymnasium.make_vec, "Duopoly-v0")
SHORT = LOPSIDED.replace(horizon=4)


def own(seat=0, market=SHORT):
    """They differ in all that scenarios may differ in."""
    timed = market.replace(demand=lambda time, price, rival: (1 + time) * (price < rival + 30) / 4)
    rare = LinearDemand(intercept=0.6, slope=0.002)
    return [
        Scenario(market, "undercut", seat),
        Scenario(market, "random", seat),
        Scenario(timed.replace(cost=[40, 1], discount=0.5), "uk", seat),
        Scenario(market.replace(demand=rare, sales="bernoulli", salvage=[9, 4]), "fixed", seat),
        Scenario(market.replace(delay=None if market.simultaneous else 0.9), "uk", seat),
    ]


@pytest.mark.parametrize(("seat", "moves"), [(0, "alternating"), (1, "simultaneous")])
def test_each_row_plays_as_a_batch_of_its_scenario_alone(seat, moves):
    pool = own(seat, SHORT.replace(moves=moves))
    settings = {"num_envs": 40, "information": "belief", "privileged": True, "render_mode": "ansi"}
    together = make_vec(scenarios=pool, keep=100, **settings)
    alone = [make_vec(**one._asdict(), **settings) for one in pool]
    drawn = together.reset(seed=0)[1]["scenario"]
    assert set(drawn) == set(range(len(pool)))
    for env in alone:
        env.reset(seed=0)
    for actions in np.random.default_rng(0).integers(7, size=(12, 40)):
        *ours, info = together.step(actions)
        for position, env in enumerate(alone):
            (*right, its_info), rows = env.step(actions), drawn == position
            found = [*ours, *(info[name] for name in its_info)]
            for got, wanted in zip(found, [*right, *its_info.values()], strict=True):
                assert np.array_equal(got[rows], wanted[rows])
    assert together.render()[:9] == tuple(alone[drawn[row]].render()[row] for row in range(9))


@pytest.mark.parametrize("seat", range(2))
def test_the_mean_profit_in_each_scenario_is_its_exact_score(seat):
    env = make_vec(6000, scenarios=range(6), seat=seat, autoreset_mode="SameStep")
    drawn = env.reset(seed=0)[1]["scenario"]
    profits, under_way = np.zeros(6000), np.ones(6000, bool)
    while under_way.any():
        _, rewards, ended, _, _ = env.step(np.full(6000, 9))
        profits += rewards * under_way
        under_way &= ~ended
    for number in range(6):
        market, rival, _ = scenario(number, seat)
        pair = ["fixed:price=100", rival][:: 1 - 2 * seat]
        exact, found = training.evaluate(*pair, market=market), profits[drawn == number]
        assert exact.method == "exact" and abs(len(found) - 1000) < 120
        assert abs(found.mean() - exact.profit[seat]) <= 4 * found.std() / len(found) ** 0.5 + 0.1


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_the_batch_equals_gymnasiums_own_vector_of_single_markets(mode):
    settings = {"scenarios": own(1), "keep": 2}
    envs = (
        make_vec(3, autoreset_mode=mode, **settings),
        make_vec(3, "sync", {"autoreset_mode": mode}, **settings),
    )
    results = [env.reset(seed=[3, 4, 5]) for env in envs]
    for actions in np.full((30, 3), 3):
        ours, theirs = results
        assert np.array_equal(ours[0], theirs[0]) and ours[-1].keys() == theirs[-1].keys()
        mask = ours[-1]["_scenario"]
        assert np.array_equal(mask, theirs[-1]["_scenario"])
        assert np.array_equal(ours[-1]["scenario"][mask], theirs[-1]["scenario"][mask])
        if mode == "Disabled" and len(ours) > 2 and ours[2].any():
            results = [env.reset(options={"reset_mask": ours[2]}) for env in envs]
        else:
            results = [env.step(actions) for env in envs]


def test_a_market_keeps_its_scenario_for_so_many_seasons():
    pool = own(market=SHORT.replace(horizon=1))
    env = duopoly_env.sb3_vec_env(500, scenarios=pool, keep=3)
    env.seed(0)
    env.reset()
    opening = [info["scenario"] for info in env.reset_infos]
    seasons = np.array([[i["scenario"] for i in env.step(np.full(500, 3))[3]] for _ in range(7)])
    assert seasons[0].tolist() == opening
    kept = (np.diff(seasons, axis=0) == 0).mean(axis=1)
    assert kept == pytest.approx([1, 1, 0.2, 1, 1, 0.2], abs=0.06)
    env.reset()
    again = [info["scenario"] for info in env.reset_infos]
    assert (seasons[-1] == again).mean() == pytest.approx(0.2, abs=0.06)


def test_a_seed_starts_the_count_again_and_a_copy_goes_on_alike():
    env = make(scenarios=own(), keep=2)
    check_env(env.unwrapped)
    runs = [[env.reset(seed=seed)[1]["scenario"] for seed in (1, *[None] * 8)] for _ in range(2)]
    assert runs[0] == runs[1] and len(set(runs[0])) > 1
    assert runs[0][:-1:2] == runs[0][1::2]
    twin = pickle.loads(pickle.dumps(env.unwrapped))
    steps = [[(e.step(3)[1], e.reset()[1]) for _ in range(9)] for e in (env, twin)]
    assert steps[0] == steps[1]


ONE = Scenario(SHORT, "fixed")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scenarios": [ONE, ONE._replace(market=LOPSIDED)]}, r"same horizon.*\[1\] has 12"),
        ({"scenarios": [ONE, ONE._replace(market=SHORT.replace(stock=2))]}, "same stock"),
        ({"scenarios": [ONE, ONE._replace(market=SHORT.replace(prices=[9]))]}, "same prices"),
        ({"scenarios": [ONE, Scenario(SHORT.replace(moves="simultaneous"), "fixed")]}, "moves"),
        ({"scenarios": [ONE, ONE._replace(seat=1)]}, "same seat"),
        ({"scenarios": [ONE], "seat": 1}, "its seat is 0"),
        ({"scenarios": [ONE, ONE._replace(opponent="pk")]}, r"scenarios\[1\].*table"),
        ({"scenarios": [0], "market": SHORT}, "own market"),
        ({"scenarios": [0], "opponent": "fk"}, "own opponent"),
        ({"scenarios": [0], "keep": 0}, "keep"),
        ({"keep": 2}, "give scenarios too"),
        ({"scenarios": []}, "empty"),
        ({"scenarios": 256}, r"range\(256\)"),
        ({"scenarios": ONE}, "a list"),
        ({"scenarios": [(SHORT, "uk")]}, r"Scenario\(market, opponent\)"),
        ({"scenarios": [1, True]}, "whole number"),
        ({"scenarios": range(10**12)}, "memory"),
    ],
)
def test_what_cannot_be_a_batch_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        make_vec(2, **settings)


def test_a_pool_that_cannot_fit_is_refused_but_repeats_take_no_room(monkeypatch):
    monkeypatch.setattr(pools, "memory_limit", lambda: 2e4)
    assert len(make(scenarios=[ONE] * 1000).unwrapped.scenarios) == 1000
    many = [Scenario(SHORT.replace(cost=cost), "fixed") for cost in range(40)]
    with pytest.raises(InputError, match=r"40 scenarios.*GB of memory"):
        make(scenarios=many)


def test_the_opponent_cannot_be_changed():
    with pytest.raises(InputError, match="its own opponent"):
        make_vec(2, scenarios=[ONE]).set_opponent("uk")
