import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import training
from duopoly_env import InputError, load_market, market_to_toml, scenario
from duopoly_env.scenarios import seat_scenario

SOME = range(30)


def test_they_share_what_a_network_sees_and_differ_in_the_rest():
    markets, rivals, _ = zip(*map(scenario, SOME), strict=True)
    shared = {(m.horizon, m.prices, m.stock, m.cost[0], m.moves, m.sales) for m in markets}
    assert shared == {(20, tuple(range(10, 201, 10)), (10, 10), 10, "alternating", "poisson")}
    assert len({market.demand for market in markets}) == len(SOME)
    assert sum(market.demand.kind == "table" for market in markets) >= len(SOME) / 2
    assert min(len({m.delay for m in markets}), len({m.cost[1] for m in markets})) >= 5
    assert len({getattr(rival, "kind", rival).removeprefix("noisy ") for rival in rivals}) == 7


def test_the_seat_changes_only_who_moves_first():
    first, second = scenario(1), scenario(np.int64(1), seat=1)
    assert second.market == first.market.replace(cost=first.market.cost[::-1])
    assert (second.seat, second.opponent.seat) == (1, 0)
    assert np.array_equal(first.opponent.table, second.opponent.table)


@pytest.mark.parametrize("numbers", [range(8), pytest.param(range(200), marks=pytest.mark.slow)])
def test_they_come_back_from_a_file_and_from_a_pickle(tmp_path, numbers):
    for one in map(scenario, numbers):
        (tmp_path / "market.toml").write_text(market_to_toml(one.market))
        assert load_market(tmp_path / "market.toml") == one.market
        assert {pickle.loads(pickle.dumps(one))} == {one}


def test_a_noisy_rival_is_scored_as_it_plays():
    one = scenario(6, seat=1)
    assert one.opponent.kind == "noisy pacing"
    exact, played = (training.score("undercut", **one._asdict(), episodes=n) for n in (None, 4000))
    assert exact.method == "exact" and abs(exact.profit - played.profit) < 4 * played.stderr


@pytest.mark.parametrize("given", [(-1,), (1.0,), ("3",), (True,), (3, 2)])
def test_bad_numbers_and_seats_are_refused(given):
    with pytest.raises(InputError, match="must be a whole number"):
        scenario(*given)


@pytest.mark.slow
def test_no_solved_rival_hangs_on_the_last_bits_of_a_rate():
    """Those differ between systems, with their `exp`."""
    rng = np.random.default_rng(0)
    for one in (scenario(number, number % 2) for number in range(200)):
        if isinstance(one.opponent, str):
            demand = one.market.demand
            nudged = demand.replace(seasonality=demand.seasonality * rng.normal(1, 1e-13, 20))
            twin = one._replace(market=one.market.replace(demand=nudged))
            assert np.array_equal(*(seat_scenario(each).opponent.table for each in (one, twin)))


@pytest.mark.slow
def test_a_fixed_price_falls_short_and_hidden_stock_costs_little():
    shares = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/scenarios.py"))["shares"]
    fixed, hidden = np.median([shares(scenario(number)) for number in range(200)], axis=0)
    assert fixed <= 0.88 and hidden >= 0.97
