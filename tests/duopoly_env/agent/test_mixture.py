import math
from functools import partial

import gymnasium
import numpy as np
import pytest

import agents
import training
from duopoly_env import InputError, Market
from duopoly_env.agent import match

MARKET = Market(horizon=4, stock=2, prices=[50, 100, 150, 200, 250])


@pytest.mark.parametrize(
    "mix",
    [
        {"fixed:price=50": 3, "fixed:price=250": 1, "fk": 0},
        [(agents.from_policy(lambda seen: [0] * len(seen)), 0.75), ("fixed:price=250", 0.25)],
    ],
)
def test_a_mix_is_simulated_and_earns_the_weighted_mean(mix):
    low, high = (training.score("uk", f"fixed:price={p}", market=MARKET).profit for p in (50, 250))
    found = training.evaluate("uk", mix, market=MARKET, episodes=1500)
    assert found.method != "exact"
    assert abs(found.profit[0] - (0.75 * low + 0.25 * high)) < 4 * found.stderr[0]


def test_a_member_plays_a_whole_season():
    mix = {"fixed:price=50": 1, "fixed:price=250": 1}
    env = gymnasium.make("Duopoly-v0", market=MARKET.replace(stock=50), opponent=mix, seat=1)
    seasons = set()
    for seed in range(12):
        first, _ = env.reset(seed=seed)
        seasons.add(frozenset([first[3], *(env.step(0)[0][3] for _ in range(3))]))
    assert sorted(map(len, seasons)) == [1, 1]


@pytest.mark.parametrize("seat", range(2))
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_rules_play_a_mix_of_tables_as_it_would_play_if_asked(seat, mode, monkeypatch):
    mix = {"fk": 2, "undercut": 1, "fixed:price=250": 1}
    make = partial(gymnasium.make_vec, "Duopoly-v0", 300, market=MARKET, opponent=mix, seat=seat)
    compiled = make(autoreset_mode=mode)
    monkeypatch.setattr(match, "_never_draws", lambda agent: False)
    asked = make(autoreset_mode=mode)
    assert asked._game.match.asked and not compiled._game.match.asked
    rng = np.random.default_rng(0)
    for seed in 0, None, list(range(300)):
        mask = rng.random(300) < 0.5
        for env in compiled, asked:
            env.reset(seed=seed), env.reset(options={"reset_mask": mask})
        for actions in rng.integers(5, size=(11, 300)):
            assert np.array_equal(compiled.step(actions)[0], asked.step(actions)[0])


@pytest.mark.parametrize("weight", [-1, 0, math.nan, math.inf, "0.5", None, True])
def test_a_bad_weight_is_refused(weight):
    with pytest.raises(InputError, match="weight"):
        training.score("uk", {"fk": weight}, market=MARKET)
