import pickle

import numpy as np
import pytest

import agents
import training
from duopoly_env import InputError, Market, PowerDemand, UnsolvableError
from duopoly_env.baselines import Equilibrium, equilibrium
from duopoly_env.solvers import hidden_equilibrium, induction, solver_progress
from tests.duopoly_env.solvers.cases import KINDS
from tests.literal import Game, literal_policy
from tests.reference import LOPSIDED, TINY

ENUMERABLE = TINY.replace(
    horizon=3,
    stock=2,
    prices=[150, 250],
    sales="bernoulli",
    salvage=(10, 0),
    demand=PowerDemand(scale=1e5, substitution=0.9),
)


def test_the_certificate_against_every_deviation():
    """The search covers all strategies, with memory of everything that the deviator has seen."""
    pair, game = [Equilibrium(ENUMERABLE, seat, rounds=6) for seat in range(2)], Game(ENUMERABLE)
    policies, certificate = [literal_policy(agent) for agent in pair], pair[0].certificate
    for seat in range(2):
        seeing, blind = (game.best_deviation(policies[1 - seat], seat, sees) for sees in (1, 0))
        assert certificate.profit[seat] == pytest.approx(game.outcome(policies, seat)[0], abs=1e-7)
        assert certificate.ceiling[seat] == pytest.approx(seeing, abs=1e-7)
        assert certificate.profit[seat] <= blind < seeing - 0.1


def test_on_the_lopsided_market_it_leaves_no_more_than_an_independent_solution():
    agent = agents.make("equilibrium", LOPSIDED)
    certificate = agent.certificate
    assert (agent.information, agent.table.shape[4]) == ("hidden", 1)
    assert (agent.table.max(axis=-1) < 0.9).any()
    assert np.all(np.less(certificate.share_gained, [0.0028, 0.0015]))
    assert certificate.profit == pytest.approx([437.1, 651.6], abs=0.5)
    assert [row["gain"] for row in certificate.rows()] == list(certificate.gain)

    pair = ["equilibrium"] * 2
    exact, played = (training.evaluate(*pair, market=LOPSIDED, episodes=n) for n in (None, 20_000))
    assert (exact.method, exact.profit) == ("exact", pytest.approx(certificate.profit))
    assert np.all(abs(np.subtract(played.profit, exact.profit)) < 4 * np.array(played.stderr))
    assert training.nash_conv(*pair, market=LOPSIDED) == pytest.approx(certificate.nash_conv)


@pytest.mark.parametrize("market", [KINDS["klein"], TINY.replace(stock=1)])
def test_where_nothing_is_hidden_it_earns_what_fk_does(market):
    certificate = Equilibrium(market).certificate
    assert certificate.nash_conv == pytest.approx(0, abs=1e-7)
    assert certificate.profit == pytest.approx(training.evaluate("fk", "fk", market=market).profit)


def test_salvage_is_a_higher_cost_and_a_constant():
    market = TINY.replace(discount=1)
    kept, dearer = market.replace(salvage=20), market.replace(cost=(25, 45))
    first, second = (Equilibrium(each, rounds=9).certificate for each in (kept, dearer))
    assert first.profit == pytest.approx(np.add(second.profit, [40, 60]))


def test_it_is_the_same_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(induction, "_CELLS_FOR_A_THREAD", 1)
    found = []
    for threads in "1", "3":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        tables, certificate = hidden_equilibrium(TINY, rounds=9)
        found.append(([table.tobytes() for table in tables], certificate))
    assert found[0] == found[1]


def test_it_is_solved_once_and_its_pickle_spares_another_process_the_work(monkeypatch):
    reports = []
    monkeypatch.setattr(equilibrium, "_SOLVED", {})
    with solver_progress(lambda *report: reports.append(report)):
        first, second = (agents.make("equilibrium:rounds=6", TINY, seat) for seat in range(2))
        equilibrium._SOLVED.clear()
        assert not pickle.loads(pickle.dumps(first)).table.flags.writeable
        assert np.array_equal(agents.make("equilibrium:rounds=6", TINY, 1).table, second.table)
    assert [what for what, _ in reports] == ["the equilibrium"] * 6
    assert reports == sorted(reports)
    assert reports[-1][1] == 1


@pytest.mark.parametrize("market", ["airline", Market(stock=1_000_000)])
def test_a_large_market_is_refused_with_the_estimate(market):
    with pytest.raises(UnsolvableError, match=r"would take about [\d,]+ \w+ of one core and .* GB"):
        Equilibrium(market)


@pytest.mark.parametrize("rounds", ["0", "2.5", "1e9"])
def test_rounds_are_checked(rounds):
    with pytest.raises(InputError, match="rounds must be a whole number"):
        agents.make(f"equilibrium:rounds={rounds}", TINY)
