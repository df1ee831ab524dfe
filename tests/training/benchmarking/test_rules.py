from functools import partial
from pathlib import Path

import pytest

import agents
from duopoly_env import InputError
from training.benchmarking.learners import make_learner

EXAMPLE = Path(__file__).parents[3] / "examples/own_rule.py"


class Steady:
    """It holds one price, and checks that each of its moves is updated with what it earned."""

    def __init__(self, task, price=100, seasons=10**6):
        assert not hasattr(task, "make")
        self.price, self.cost, self.seasons, self.waiting = price, task.cost, seasons, 0

    converged = property(lambda self: self.seasons == 0)

    def act(self, view):
        assert not self.waiting
        self.waiting = 1
        return self.price

    def update(self, view, price, profit, following):
        self.waiting, self.seasons = self.waiting - 1, self.seasons - (following is None)
        assert following is None or profit == (view.stock - following.stock) * (price - self.cost)

    def agent(self):
        return lambda view: self.price


def test_a_rule_is_scored_exactly_and_its_moves_are_recorded(run_here):
    fixed = run_here(lambda task: "fixed:price=100")
    run = run_here(Steady)
    assert (run.problem, run.method, run.marks) == (None, "exact", [])
    assert 2_000 <= run.steps < 2_020
    assert run.final == pytest.approx(fixed.final)
    assert run.earned == pytest.approx(fixed.final, abs=0.03)
    assert run_here(partial(Steady, seasons=3)).steps <= 60


@pytest.mark.parametrize(
    "task", ["unequal", pytest.param("simultaneous-logit", marks=pytest.mark.slow)]
)
def test_in_self_play_each_seat_has_an_object_of_its_own(run_here, task):
    run = run_here(partial(Steady, seasons=5), task, "self-play")
    assert (run.problem, run.method) == (None, "exact")
    assert run.nash_conv > 0


def test_in_self_play_an_agent_that_is_no_table_is_refused_with_the_cause(run_here):
    class Looking(Steady):
        def agent(self):
            return lambda view: 100 + len(view.history) % 2 * 10

    assert "view.history" in run_here(partial(Looking, seasons=1), "unequal", "self-play").problem


@pytest.mark.slow
def test_online_a_rule_that_learns_nothing_earns_what_its_price_does(run_here):
    run = run_here(Steady, "1000003", "online")
    assert run.score == run.earned == pytest.approx(run.final, abs=0.03)


def test_the_example_is_an_entry_and_its_options_are_part_of_its_identity(run_here):
    run = run_here(f"{EXAMPLE}:rate=0.3")
    assert (run.problem, run.method) == (None, "exact")
    plain, other = (make_learner(f"{EXAMPLE}{options}", None) for options in ("", ":rate=0.3"))
    assert other.has_digest(other.digests[0])
    assert not (plain.has_digest(other.digests[0]) or other.has_digest(plain.digests[0]))
    with (
        pytest.raises(InputError, match="'rate'"),
        make_learner(f"{EXAMPLE}:rat=1", None).loaded(0),
    ):
        pass


def test_a_rule_that_plays_a_baseline_of_the_true_market_is_marked(run_here):
    class Told(Steady):
        def act(self, view):
            self.uk = getattr(self, "uk", None) or agents.make("uk", view.market, view.seat)
            return super().act(view)

        def agent(self):
            return lambda view: self.price if self.uk else 10

    assert run_here(partial(Told, seasons=1)).marks == ["model"]
