from itertools import product

import numpy as np
import pytest

import agents
import training
from duopoly_env import LogitDemand, Market, UnsolvableError
from duopoly_env.solvers import (
    Goal,
    equilibrium,
    induction,
    joint_profit,
    moments,
    solver_progress,
    sticky_plan,
)
from tests.duopoly_env.solvers.cases import KINDS, any_policy
from tests.literal import Game, Paper, literal_policy
from tests.reference import FIGURES, LOPSIDED, MARKETS, pairs


def test_table_1():
    table, values = FIGURES["paper"]["table_1"], equilibrium(MARKETS["published"]).values[0]
    ours = [[values[t, 10, n, 10] for t in table["t"]] for n in table["n"]]
    assert np.abs(np.subtract(ours, table["rows"])).max() <= 1


def test_table_2():
    table, levels = FIGURES["paper"]["table_2"], equilibrium(MARKETS["published"]).tables[0][20, 0]
    assert [[10 * levels[p // 10, 10, m] for m in table["m"]] for p in table["p"]] == table["rows"]
    assert 10 * levels[0, 10, 0] == table["rival_sold_out"]


@pytest.mark.parametrize("kind", KINDS)
def test_fk_and_uk_equal_the_literal_sums(kind):
    market = KINDS[kind]
    paper, solved, prices = Paper(market), equilibrium(market), (0, *market.prices)
    for seat, period, level in product(range(2), range(4), range(len(prices))):
        move = 2 * period + seat
        rivals = range(1, market.opening_stock[1 - seat] + 1) if level else [0]
        plan, estimates = sticky_plan(market, seat, [level])
        for stock, rival in product(range(1, market.opening_stock[seat] + 1), rivals):
            price, value = paper.fk(move, stock, rival, prices[level])
            assert prices[solved.tables[seat][period, 0, level, stock, rival]] == price
            assert solved.values[seat][period, level, stock, rival] == pytest.approx(value, 1e-9)
            price, value = paper.uk(move, stock, prices[level])
            assert prices[plan[period, stock]] == price
            assert estimates[period, stock] == pytest.approx(value, 1e-9)


@pytest.mark.parametrize("kind", [*KINDS, "unlimited poisson"])
def test_every_measure_and_the_cartel_equal_the_literal_sums(kind):
    market = KINDS.get(kind, KINDS["unlimited"].replace(sales="poisson", prices=[60, 120]))
    market = market.replace(horizon=3 if kind in KINDS else 2)
    seated = any_policy(market, 0, (1, 1, 1, 1), False), any_policy(market, 1, (0, 1, 1, 1), True)
    found, game = moments(market, [agent.policy for agent in seated]), Game(market)
    for seat in range(2):
        expected = game.outcome([literal_policy(agent) for agent in seated], seat)
        assert [measure[seat] for measure in found] == pytest.approx(expected, abs=1e-6)
    assert joint_profit(market, Goal.JOINT_PROFIT) == pytest.approx(game.cartel(), abs=1e-6)


def test_the_step_equals_the_literal_sums_on_planes_of_several_tiles():
    market = LOPSIDED.replace(horizon=2, stock=(4, 9), prices=[30, 80])
    paper, values = Paper(market), equilibrium(market).values
    for seat in range(2):
        for stock, rival in np.ndindex(market.stock[seat], market.stock[1 - seat]):
            expected = paper.fk(2 + seat, stock + 1, rival + 1, 30)[1]
            assert values[seat][1, 1, stock + 1, rival + 1] == pytest.approx(expected, 1e-9)


@pytest.mark.parametrize(
    "spec", ["fk", "uk", "pk", "undercut", "best-response:against=uk", "bayes:against=uk"]
)
def test_without_discounting_salvage_is_a_higher_cost_and_a_constant(spec):
    market = LOPSIDED.replace(discount=1, salvage=(40, 30))
    dearer = LOPSIDED.replace(discount=1, cost=np.add(LOPSIDED.cost, market.salvage).tolist())
    constant = np.multiply(market.salvage, market.stock)
    for specs in (spec, "uk"), ("uk", spec):
        episodes = 200 if spec.startswith(("pk", "bayes")) else None
        ours, theirs = (
            training.evaluate(*specs, market=each, episodes=episodes) for each in (market, dearer)
        )
        assert ours.profit == pytest.approx(theirs.profit + constant)
        assert (*ours.std, *ours.leftover) == pytest.approx((*theirs.std, *theirs.leftover))
    assert training.cartel_profit(market) == pytest.approx(
        training.cartel_profit(dearer) + constant.sum()
    )


def test_a_solve_reports_its_progress():
    reports = []
    with solver_progress(lambda *report: reports.append(report)):
        equilibrium.__wrapped__(KINDS["poisson"])
    equilibrium.__wrapped__(KINDS["poisson"])
    assert reports == [("FK", move / 8) for move in range(1, 9)]


@pytest.mark.parametrize(("name", "specs", "figures"), pairs("exact"))
def test_the_exact_reference_figures(name, specs, figures):
    found = training.evaluate(*specs, market=MARKETS[name])
    assert found.method == "exact"
    for measure, expected in figures.items():
        assert getattr(found, measure) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", ["default", "published"])
def test_the_reference_cartel(name):
    assert training.cartel_profit(name) == pytest.approx(FIGURES[name]["cartel"], abs=1e-3)


def test_the_discounted_cartel_earns_more_than_the_references():
    """The reference's 1101.887 is what a cartel earns if it adds the two firms' values without
    discounting them to the same moment. The greatest joint profit is 0.009 more."""
    found = training.cartel_profit(LOPSIDED)
    assert found - FIGURES["lopsided"]["cartel"] == pytest.approx(0.009, abs=1e-3)


def test_threads_change_no_result(monkeypatch):
    found = []
    monkeypatch.setattr(induction, "_CELLS_FOR_A_THREAD", 1)
    for threads in "1", "3":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        market = Market(horizon=6, stock=(12, 14))
        solved = equilibrium.__wrapped__(market)
        simulated = training.evaluate("pk", "random", market=LOPSIDED, episodes=2100)
        found.append((solved.values[0].tobytes(), solved.tables[1].tobytes(), simulated))
    assert found[0] == found[1]


def test_a_solver_refuses_a_huge_market_but_uk_plays():
    market = Market(horizon=20, stock=5000, demand=LogitDemand(arrivals=30))
    with pytest.raises(UnsolvableError, match=r"would need [\d,.]+ GB"):
        agents.make("fk", market)
    found = training.evaluate("uk", "fixed", market=market, episodes=2)
    assert min(found.profit) > 0


@pytest.mark.parametrize(
    "spec",
    [
        "fk",
        "pk",
        "equilibrium",
        *(f"{n}:against=uk" for n in ("best-response", "hidden-response", "bayes")),
    ],
)
def test_solvers_need_two_firms(spec):
    with pytest.raises(UnsolvableError, match="two firms"):
        agents.make(spec, Market(stock=[3, 3, 3]))
