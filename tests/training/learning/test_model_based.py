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
from training.learning import LearnerSetup, Opponents, make_options, play_seasons
from training.learning.model_based import learner, replies
from training.learning.model_based.planner import Planner, known_rules
from training.learning.model_based.record import FirmRecord
from training.learning.model_based.rival_stock import RivalMoves, rival_moves, stock_chances

PRICES = list(range(40, 321, 40))
MARKET = Market(horizon=8, stock=(3, 4), prices=PRICES, demand=LogitDemand(arrivals=1.5))
QUIET = MARKET.replace(demand=LogitDemand(arrivals=0.02))
AT_ONCE = MARKET.replace(moves="simultaneous")


@pytest.fixture
def brief_training(monkeypatch):
    monkeypatch.setattr(replies, "_STEPS", 40)
    monkeypatch.setattr(learner, "_PLANS", 3)


def through_gymnasium(choose, seat, seasons, seed, market=MARKET, rival="fk"):
    """A firm's experience, from its observations alone."""
    envs = gymnasium.make_vec("Duopoly-v0", seasons, market=market, opponent=rival, seat=seat)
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
@pytest.mark.parametrize(("market", "rival"), [(MARKET, "fk"), (AT_ONCE, "uk")])
def test_it_takes_from_a_record_just_what_the_environment_shows(market, rival, seat):
    levels = np.array([2, 5, 3, 3, 6, 1, 4, 2])
    seated = [GivenTable(market, seat, levels.reshape(-1, 1, 1, 1, 1))]
    seated.insert(1 - seat, agents.make(rival, market, 1 - seat))
    shown = through_gymnasium(
        lambda t, *_: np.full(200, levels[t] - 1), seat, 200, 5, market, rival
    )
    np.testing.assert_array_equal(FirmRecord.of(play_seasons(seated, 200, 5), seat), shown)


@pytest.mark.usefixtures("brief_training")
def test_it_learns_through_the_public_environment_alone():
    rules = Market(horizon=8, stock=(3, 4), prices=PRICES)
    assert known_rules(MARKET.replace(cost=(10, 30), sales="bernoulli"), 0) == rules
    planner = Planner(rules, 0, rng := np.random.default_rng(0))

    def share():
        return training.score(GivenTable(MARKET, 0, planner.plan), "fk", market=MARKET).share

    def choose(period, rival, stock):
        table = np.broadcast_to(planner.exploring(0.5), (8, 1, 9, 4, 1, 8))
        return rng.multinomial(1, table[period, 0, rival, stock, 0]).argmax(axis=1)

    assert share() < 0.95
    for seed, left in enumerate((0.5, 0)):
        planner.observe(through_gymnasium(choose, 0, 300, seed))
        planner.revise(left)
    assert share() > 0.98


def test_with_simultaneous_moves_it_learns_that_the_rival_answers_its_last_price():
    seated = [agents.make("undercut", AT_ONCE, 0), agents.make("random", AT_ONCE, 1)]
    seen = FirmRecord.of(play_seasons(seated, 200, 0), 1)
    seen.level[::2, 3] = 0  # a gap in a log
    table = replies.estimate_replies(AT_ONCE, 1, seen, 0.1, np.random.default_rng(0))
    assert table[2, 0, :, 2, 3].argmax(axis=1)[2:].tolist() == list(range(7))
    assert rival_moves(AT_ONCE, 1, seen).demand_after[::2, 3].min() > 0


def test_a_rival_with_much_stock_leaves_room_for_fewer_seasons(monkeypatch):
    def count(market, seat, seen):
        counted.append(seen.level.size * market.stock[1])
        return rival_moves(market, seat, seen)

    market, counted = MARKET.replace(stock=(3, 50)), []
    seen = FirmRecord.of(play_seasons([agents.make("uk", market, s) for s in (0, 1)], 100, 0), 0)
    monkeypatch.setattr(replies, "rival_moves", count)
    monkeypatch.setattr(replies, "_MOST_CASES", 4_000)
    monkeypatch.setattr(replies, "_STEPS", 1)
    replies.estimate_replies(market, 0, seen, 1, np.random.default_rng(0))
    assert counted == [4_000]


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
def test_a_run_saves_what_it_believes_and_resumes():
    settings = {"algorithm": "model-based", "market": MARKET, "seat": 1, "out": "run"}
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


def built(market, seat, steps):
    options = make_options("model-based", market, {"steps": steps})
    return options.build(LearnerSetup(market, (seat,), "hidden", 0))


@pytest.mark.parametrize(
    "market",
    [
        pytest.param(MARKET.replace(horizon=1), id="one period"),
        pytest.param(AT_ONCE, id="simultaneous moves", marks=pytest.mark.slow),
        pytest.param(QUIET, id="almost no demand", marks=pytest.mark.slow),
    ],
)
def test_it_learns_in_odd_markets(market):
    own = built(market, 0, 300 * market.horizon)
    own.train(Opponents({0: [agents.make("uk", market, 1)]}, 0, own.live_agent), lambda: None)
    assert training.score(own.agent(0), "uk", market=market).share > 0.95


@pytest.mark.usefixtures("brief_training")
def test_beside_a_slower_learner_it_makes_its_last_plan_once(monkeypatch):
    lefts = []
    monkeypatch.setattr(Planner, "revise", lambda _, left: lefts.append(left))
    own, other = built(MARKET, 0, 20), built(MARKET, 1, 10_000)
    for seed in range(8):
        own.train_beside(other, 2, seed)
    assert own.steps > 40
    assert lefts.count(0) == 1


@pytest.mark.usefixtures("brief_training", "folder", "blank_pictures")
def test_the_folder_of_a_stopped_run_plays_its_latest_agent(monkeypatch):
    def stop_at_the_end(planner, left, revise=Planner.revise):
        if not left:
            raise KeyboardInterrupt
        revise(planner, left)

    monkeypatch.setattr(Planner, "revise", stop_at_the_end)
    monkeypatch.setattr("training.learning.run._SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr("training.learning.run._MOST_TIME_SAVING", np.inf)
    with pytest.raises(KeyboardInterrupt):
        training.train(algorithm="model-based", market=MARKET, steps=2_000, out="run")
    best, last = (agents.make(spec, MARKET).table for spec in ("run", "run/last.safetensors"))
    np.testing.assert_array_equal(best, last)
    assert not np.array_equal(best, built(MARKET, 0, 2_000).agent(0).table)


@pytest.mark.slow
@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("market", [MARKET, AT_ONCE], ids=["alternating", "simultaneous"])
def test_self_play_ends_near_an_equilibrium(market):
    [run] = training.train(algorithm="model-based", market=market, opponent="self", out="run").runs
    assert run.best.nash_conv < training.nash_conv("uk", "uk", market=market) / 2


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"market": Market(stock=(2, 2, 2))}, "3 firms"),
        ({"market": "klein"}, "unlimited stock"),
        ({"market": "airline"}, "too large"),
        ({"information": "full"}, "only what a firm does"),
    ],
)
def test_it_refuses_what_it_cannot_model(folder, settings, cause):
    with pytest.raises(InputError, match=cause):
        training.train(algorithm="model-based", out="run", **settings)
