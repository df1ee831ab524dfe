import numpy as np
import pytest

import agents
import training
from duopoly_env import LogitDemand, Market, baselines, load_market
from duopoly_env.baselines import unknown_strategy
from duopoly_env.baselines.registry import BASELINES
from duopoly_env.errors import InputWarning
from duopoly_env.solvers import saleable_stock, sticky_plan
from tests.literal import Paper
from tests.reference import LOPSIDED, TINY


def test_fixed_and_undercut():
    season = training.play("fixed:price=203", "undercut", seed=1)
    both = season.prices[season.prices.all(axis=1)]
    assert np.unique(both, axis=0).tolist() == [[200, 190]]
    war = training.play("undercut:floor=100", "undercut:floor=100", seed=1)
    assert war.prices[war.prices > 0].min() == 100


def test_random_follows_its_seed():
    agent, seen = agents.make("random"), np.zeros(5, np.float32)
    draws = [(agent.reset(seed), [agent.act(seen) for _ in range(600)])[1] for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]
    assert set(draws[0]) == set(range(40))


def test_uk_plays_alike_when_it_solves_on_demand(monkeypatch):
    ahead = training.evaluate("uk", "random", market=LOPSIDED, episodes=300)
    monkeypatch.setattr(unknown_strategy, "_MOST_TABLE_WORK", 0)
    assert training.evaluate("uk", "random", market=LOPSIDED, episodes=300) == ahead


def test_three_firms_play_uk():
    season = training.play(*["uk"] * 3, market=Market(stock=[4] * 3), seed=0)
    assert not season.sales[:2].any()
    assert np.allclose(((season.prices - 10) * season.sales).sum(axis=0), season.profit)
    assert min(season.profit) > 0


@pytest.mark.parametrize("sales", ["poisson", "bernoulli"])
def test_uk_does_not_plan_for_stock_that_cannot_be_sold(sales):
    market = TINY.replace(horizon=2, stock=(30, 2), sales=sales, salvage=7)
    assert saleable_stock(market, 0) < 30
    (levels, values), (price, value) = sticky_plan(market, 0, [2]), Paper(market).uk(0, 30, 120)
    assert (market.prices[levels[0, 30] - 1], values[0, 30]) == (price, pytest.approx(value))

    season = training.play("uk", "uk", market=Market(stock=1_000_000, sales=sales), seed=0)
    assert min(season.profit) > 0


def test_uk_says_how_long_a_huge_market_takes():
    with pytest.warns(InputWarning, match=r"UK may take up to [\d,]+ \w+ to plan"):
        agents.make("uk", Market(stock=1_000_000, demand=LogitDemand(arrivals=30_000)))


@pytest.mark.parametrize("name", BASELINES)
def test_each_baseline_is_a_class_that_takes_a_presets_name(name):
    options = {"against": "uk"} if name.endswith(("response", "bayes")) else {}
    by_spec = agents.make(f"{name}:against=uk" if options else name, "klein", 1)
    by_class = getattr(baselines, type(by_spec).__name__)("klein", 1, **options)
    assert (by_class.market, by_class.seat) == (load_market("klein"), 1)
    first, second = (training.play("uk", a, market="klein", seed=0) for a in (by_spec, by_class))
    assert np.array_equal(first.prices, second.prices)
