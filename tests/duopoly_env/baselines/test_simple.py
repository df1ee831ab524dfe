import numpy as np

import agents
import training
from duopoly_env import Market
from duopoly_env.baselines import unknown_strategy
from tests.reference import LOPSIDED


def test_fixed_and_undercut():
    season = training.play("fixed:price=203", "undercut", seed=1)
    both = season.prices[season.prices.all(axis=1)]
    assert np.unique(both, axis=0).tolist() == [[200, 190]]
    war = training.play("undercut:floor=100", "undercut:floor=100", seed=1)
    assert war.prices[war.prices > 0].min() == 100


def test_random_follows_its_seed():
    player, seen = agents.make("random"), np.zeros(5, np.float32)
    draws = [(player.reset(seed), [player.act(seen) for _ in range(600)])[1] for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]
    assert set(draws[0]) == set(range(40))


def test_uk_plays_alike_when_it_solves_on_demand(monkeypatch):
    ahead = training.evaluate("uk", "random", market=LOPSIDED, episodes=300)
    monkeypatch.setattr(unknown_strategy, "_MOST_TABLE_WORK", 0)
    assert training.evaluate("uk", "random", market=LOPSIDED, episodes=300) == ahead


def test_ten_firms_play_uk():
    season = training.play(*["uk"] * 10, market=Market(stock=[4] * 10), seed=0)
    assert not season.sales[:9].any()
    assert np.allclose(((season.prices - 10) * season.sales).sum(axis=0), season.profit)
    assert min(season.profit) > 0
