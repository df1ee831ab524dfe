import csv

import numpy as np
import pytest

import agents
import training
from duopoly_env import InputError, Market, UnsolvableError
from duopoly_env.agent import GivenTable
from tests.reference import FIGURES, LOPSIDED
from training.evaluation.statistics import RunningMoments

EXACT = {pair: figures["profit"] for pair, figures in FIGURES["lopsided"]["exact"].items()}


def test_a_score_in_the_second_seat():
    found = training.score("fk", "uk", market=LOPSIDED, seat=1)
    assert found.share == pytest.approx(EXACT["uk,fk"][1] / EXACT["uk,best-response"][1])


def test_the_control_variate_keeps_the_mean_and_lowers_the_error():
    found = [training.score("fk", "uk", market=LOPSIDED, episodes=500, seed=s) for s in range(40)]
    errors = [(score.profit - EXACT["fk,uk"][0]) / score.stderr for score in found]
    assert abs(np.mean(errors)) < 0.5
    assert 0.7 < np.std(errors) < 1.3
    assert found[0].stderr < training.evaluate("fk", "uk", market=LOPSIDED, episodes=500).stderr[0]


def nearly_perfect(rate):
    """The best response to UK, but for a chance of the lowest price in one period."""
    best = agents.BestResponse(LOPSIDED, 0, against="uk").table
    chances = np.eye(len(LOPSIDED.prices))[best - 1]
    chances[0] *= 1 - rate
    chances[0, ..., 0] += rate
    return GivenTable(LOPSIDED, 0, chances, "full")


@pytest.mark.parametrize(
    ("samples", "least", "most"),
    [(60, 0.85, 1), pytest.param(1_000, 0.925, 0.97, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("agent", ["fixed:price=50", "uk", "30 costly mistakes"])
def test_the_intervals_of_simulated_scores_cover_the_exact_profit(agent, samples, least, most):
    agent = nearly_perfect(30 / 300) if "mistakes" in agent else agents.make(agent, LOPSIDED)
    exact = training.score(agent, "uk", market=LOPSIDED).profit
    found = [
        training.score(agent, "uk", market=LOPSIDED, episodes=300, seed=s) for s in range(samples)
    ]
    assert least <= np.mean([abs(one.profit - exact) <= 1.96 * one.stderr for one in found]) <= most


def test_a_good_agents_error_is_far_below_that_of_its_mean_profit():
    pair = "bayes:against=fk", "fk"
    plain = training.evaluate(*pair, market=LOPSIDED, episodes=400).stderr[0]
    assert 0 < training.score(*pair, market=LOPSIDED, episodes=400).stderr < plain / 20


def test_regrets_are_found_in_parts_with_the_same_result(monkeypatch):
    whole = training.score("fk", "uk", market=LOPSIDED, episodes=2_500)
    monkeypatch.setattr("training.evaluation.scores._MOST_MOVES", 1_000 * LOPSIDED.horizon)
    parts = training.score("fk", "uk", market=LOPSIDED, episodes=2_500)
    assert (parts.profit, parts.stderr) == pytest.approx((whole.profit, whole.stderr))


def test_a_market_without_luck_needs_no_control():
    found = training.score("random", "fixed", market="klein", episodes=100)
    assert (
        abs(found.profit - training.score("random", "fixed", market="klein").profit)
        < 4 * found.stderr
    )


def test_no_ceiling_is_invented_against_pk():
    found = training.score("uk", "pk", market=LOPSIDED, episodes=200)
    assert (found.ceiling, found.share, list(found.baselines)) == (None, None, ["fk", "pk", "uk"])


def test_nash_conv():
    gains = EXACT["best-response,uk"][0] + EXACT["uk,best-response"][1] - sum(EXACT["uk,uk"])
    assert training.nash_conv("uk", "uk", market=LOPSIDED) == pytest.approx(gains, abs=1e-3)
    with pytest.raises(UnsolvableError, match="history"):
        training.nash_conv("pk", "uk", market=LOPSIDED)


def test_the_collusion_index():
    cartel, fk = FIGURES["default"]["cartel"], FIGURES["default"]["exact"]["fk,fk"]["profit"]
    found = [training.collusion_index(profit) for profit in (fk, [cartel / 2] * 2)]
    assert found == pytest.approx([0, 1], abs=1e-5)
    assert training.collusion_index([1, 1], Market(prices=[100])) is None


def test_an_oligopoly_is_simulated_and_says_why():
    market = Market(horizon=5, stock=[2, 2, 2])
    found = training.evaluate("uk", "fixed", "random", market=market, episodes=None)
    assert (found.method, len(found.profit)) == ("simulated", 3)
    assert "two firms" in found.note
    with pytest.raises(InputError, match="3 firms: give one agent for each"):
        training.evaluate("uk", "uk", market=market)


def test_a_tally_equals_numpy():
    rows, running = np.random.default_rng(0).normal(1e6, 1, (100, 2)), RunningMoments(2)
    for block in np.split(rows, [1, 30]):
        running.add(block)
    assert running.covariance == pytest.approx(np.cov(rows.T))


def test_a_policys_table_holds_the_papers_figures(folder):
    count = training.solve("fk", "fk.csv", market="published", period=20, plot="fk.png")
    with open("fk.csv") as file:  # noqa: PTH123
        rows = {(r["rival_price"], r["stock"], r["rival_stock"]): r for r in csv.DictReader(file)}
    row = rows["100.0", "10", "10"]
    assert (len(rows), float(row["price"]), round(float(row["value"]))) == (count, 160, 1638)
    with pytest.raises(InputError, match="overwrite"):
        training.solve("uk", "fk.csv")


@pytest.mark.parametrize("spec", ["uk", "random", "best-response:against=uk"])
def test_other_policies_tables(folder, spec):
    count = training.solve(spec, "table.csv", market=LOPSIDED, seat=1, plot="curves.svg")
    assert len((folder / "table.csv").read_text().splitlines()) == count + 1 > 500


def test_only_a_rival_that_answers_prices_punishes_a_cut(folder):
    market = Market(horizon=10, stock=40)
    calm = training.punish("fixed", "fixed", market=market, episodes=50, plot="calm.png")
    assert calm.disturbed == [[200] * 5 + [140] + [200] * 4, [200] * 10]
    answered = training.punish("fixed", "undercut", market=market, episodes=50)
    assert np.subtract(answered.disturbed, answered.undisturbed)[1, 4:7].tolist() == [0, -60, 0]


def test_an_error_that_may_ignore_a_lasting_draw_has_a_note():
    class Loyal:
        price = None

        def __call__(self, view):
            self.price = self.price or view.rng.choice(view.market.prices)
            return self.price

    def steady(view):
        return view.market.prices[1]

    steady.memoryless = True
    how = {"market": LOPSIDED, "episodes": 20}
    facing = training.score("uk", Loyal(), **how)
    for found in (
        training.evaluate("uk", Loyal(), **how),
        training.score(Loyal(), "uk", seat=1, **how),
        facing,
        facing.baselines["fk"],
    ):
        assert "seat 1 keeps anything from one season to the next" in found.note
    assert training.evaluate({steady: 1, "uk": 1}, "pk", **how).note is None
