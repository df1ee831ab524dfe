import itertools
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from scipy.stats import poisson

import agents
import training
from duopoly_env import InputError, LogitDemand, Market, load_market
from duopoly_env.agent import GivenTable
from training.learning import play_seasons
from training.learning.model_based import learner, replies
from training.learning.model_based.correction import corrected
from training.learning.model_based.demand import estimate_demand
from training.learning.model_based.periods import Periods
from training.learning.model_based.planner import Planner, known_rules
from training.learning.model_based.record import FirmRecord
from training.learning.model_based.rival_stock import RivalMoves, stock_chances

PRICES = list(range(40, 321, 40))
MARKET = Market(horizon=8, stock=(3, 4), prices=PRICES, demand=LogitDemand(arrivals=1.5))


@pytest.fixture
def brief_training(monkeypatch):
    monkeypatch.setattr(replies, "_STEPS", 40)


def periods_of(seated, seasons, seat):
    return Periods(seated[0].market, seat, FirmRecord.of(play_seasons(seated, seasons, 0), seat))


def through_gymnasium(choose, seat, seasons, seed):
    """A firm's experience, from its observations alone."""
    envs = gymnasium.make_vec("Duopoly-v0", seasons, market=MARKET, opponent="fk", seat=seat)
    units = np.array([MARKET.stock[seat], len(PRICES)])
    observations, periods = envs.reset(seed=seed)[0], []
    playing = np.ones(seasons, bool)
    for period in range(MARKET.horizon):
        stock, rival = np.rint(observations[:, [1, 3]] * units).astype(int).T
        actions = choose(period, rival, stock)
        observations, _, ended, _, _ = envs.step(actions)
        left, reply = np.rint(observations[:, [1, 3]] * units).astype(int).T
        periods.append(np.array([stock, actions + 1, stock - left, rival, reply]) * playing)
        playing &= ~ended
    return FirmRecord(*np.stack(periods, axis=-1))


@pytest.mark.parametrize("seat", [0, 1])
def test_it_takes_from_a_record_just_what_the_environment_shows(seat):
    levels = np.array([2, 5, 3, 3, 6, 1, 4, 2])
    seated = [GivenTable(MARKET, seat, levels.reshape(-1, 1, 1, 1, 1))]
    seated.insert(1 - seat, agents.make("fk", MARKET, 1 - seat))
    shown = through_gymnasium(lambda period, *_: np.full(200, levels[period] - 1), seat, 200, 5)
    np.testing.assert_array_equal(FirmRecord.of(play_seasons(seated, 200, 5), seat), shown)


@pytest.mark.usefixtures("brief_training")
def test_it_learns_through_the_public_environment_alone():
    rules = Market(horizon=8, stock=(3, 4), prices=PRICES)
    assert known_rules(MARKET.replace(cost=(10, 30), sales="bernoulli"), 0) == rules
    planner = Planner(rules, 0, rng := np.random.default_rng(0))

    def share():
        return training.score(GivenTable(MARKET, 0, planner.plan), "fk", market=MARKET).share

    def choose(period, rival, stock):
        table = np.broadcast_to(planner.exploring(), (8, 1, 9, 4, 1, 8))
        return rng.multinomial(1, table[period, 0, rival, stock, 0]).argmax(axis=1)

    assert share() < 0.95
    for seed in range(2):
        planner.observe(through_gymnasium(choose, 0, 300, seed))
        planner.improve(2)
    assert share() > 0.98


def test_a_rival_that_answers_our_sales_does_not_bias_the_demand():
    market = Market(horizon=20, stock=4, prices=range(40, 401, 20))
    planner = Planner(market, 0, np.random.default_rng(0))
    planner.market, planner.plan = market, agents.make("uk", market).table
    seated = [GivenTable(market, 0, planner.exploring()), agents.make("fk", market, 1)]
    demand = estimate_demand(periods_of(seated, 8_000, 0))
    assert (demand.kind, demand.seasonality, demand.cycle) == ("power", (1,), (1,))
    assert demand.substitution == pytest.approx(0.8, abs=0.03)
    assert demand.elasticity == pytest.approx(2.5, abs=0.1)


@pytest.mark.parametrize(("key", "seat"), [("seasonality", 1), ("cycle", 0)])
def test_it_finds_multipliers(key, seat):
    market = MARKET.replace(demand=LogitDemand(arrivals=1.5, **{key: (0.5, 1.5)}))
    seated = [agents.make("random", market, each) for each in range(2)]
    demand = estimate_demand(periods_of(seated, 1_500, seat))
    assert demand.kind == "logit"
    found, true = (d.multipliers(np.arange(8), 8) for d in (demand, market.demand))
    assert found == pytest.approx(true, abs=0.1)


def test_only_a_demand_of_no_known_kind_is_corrected():
    def stepped(time, price, rival_price):
        return (0.9 if price < 150 else 0.15) * (0.5 if 0 < rival_price <= price else 1)

    def seen_in(market):
        return periods_of([agents.make("random", market, seat) for seat in range(2)], 3_000, 0)

    assert corrected(MARKET, seen_in(MARKET)) is MARKET
    true = MARKET.replace(demand=stepped)
    found = corrected(MARKET, seen_in(true))
    for price in 160, 200:
        specs = f"fixed:price={price}", "fixed:price=320"
        before, after, right = (training.evaluate(*specs, market=m) for m in (MARKET, found, true))
        assert after.profit[0] == pytest.approx(right.profit[0], rel=0.2)
        assert before.profit[0] != pytest.approx(right.profit[0], rel=0.4)


def test_the_rivals_stock_has_the_chances_of_a_sum_over_all_its_sales():
    rng, stock = np.random.default_rng(0), 3
    before, after, likelihoods = rng.random((1, 3)), rng.random((1, 3)), rng.random((1, 3, stock))
    sold_out = np.array([[False, False, True]])
    expected = np.zeros((2, stock))
    for sales in itertools.product(range(stock), repeat=4):
        left = stock - np.cumsum(sales)
        if left[-1] > 0:
            chance = poisson.pmf(sales, np.ravel([before[0, :2], after[0, :2]], "F")).prod()
            chance *= likelihoods[0, [0, 1], left[::2] - 1].prod()
            chance *= poisson.sf(left[-1] - 1, before[0, 2] + after[0, 2])
            expected[[0, 1], left[::2] - 1] += chance
    found = stock_chances(RivalMoves(None, None, None, before, after, sold_out), likelihoods)
    np.testing.assert_allclose(found[0, :2], expected / expected.sum(axis=1, keepdims=True))


def test_the_replies_slope_and_table_agree_with_their_likelihood():
    rng = np.random.default_rng(0)
    bells = replies._Bells(MARKET, 1, rng)
    cells, levels = rng.integers(np.prod(bells.shape), size=30), rng.integers(1, 9, size=30)
    table = bells.table()[cells, levels - 1]
    np.testing.assert_allclose(table, bells.likelihoods(cells, levels), atol=2e-4)

    def logarithm(outputs):
        bells._network = lambda _: outputs
        return np.log(bells.likelihoods(cells, levels))

    outputs = rng.uniform(-2, 2, size=(30, 12))
    slopes = [logarithm(outputs + step) - logarithm(outputs - step) for step in 1e-6 * np.eye(12)]
    found = bells._slope(cells, levels, outputs)
    np.testing.assert_allclose(found, np.transpose(slopes) / 2e-6, atol=1e-4)


@pytest.mark.usefixtures("brief_training", "folder", "blank_pictures")
def test_a_run_saves_what_it_believes_and_resumes(monkeypatch):
    settings = {"algorithm": "model-based", "market": MARKET, "seat": 1, "out": "run"}
    monkeypatch.setattr(learner, "_PLANS_AT", (0.3, 1))
    training.train(steps=1, **settings)
    [run] = training.train(steps=3_000, resume=True, **settings).runs
    assert 3_000 <= run.steps < 3_000 + MARKET.horizon
    score = training.score("run", "uk", market=MARKET, seat=1)
    assert (score.method, score.profit) == ("exact", pytest.approx(run.best.profit))
    assert score.share > 0.97
    believed = load_market("run/estimated-market.toml")
    profits = [training.evaluate("uk", "uk", market=m).profit for m in (believed, MARKET)]
    assert profits[0] == pytest.approx(profits[1], rel=0.1)
    assert Path("run/estimated-replies.png").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("folder")
def test_self_play_ends_near_an_equilibrium():
    [run] = training.train(algorithm="model-based", market=MARKET, opponent="self", out="run").runs
    assert run.best.nash_conv < training.nash_conv("uk", "uk", market=MARKET) / 2


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"market": Market(stock=(2, 2, 2))}, "3 firms"),
        ({"market": "simultaneous"}, "simultaneous moves"),
        ({"market": "klein"}, "unlimited stock"),
        ({"market": "airline"}, "too large"),
        ({"information": "full"}, "only what a firm does"),
    ],
)
def test_it_refuses_what_it_cannot_model(folder, settings, cause):
    with pytest.raises(InputError, match=cause):
        training.train(algorithm="model-based", out="run", **settings)
