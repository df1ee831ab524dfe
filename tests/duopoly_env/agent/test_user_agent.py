import math

import numpy as np
import pytest

import agents
import training
from duopoly_env import AgentError
from tests.reference import LOPSIDED

SEEN = []


def steady(view):
    return math.floor(121.5)


class Inert(agents.Agent):
    """Steps down from its own standing price, so that its policy needs that axis."""

    memoryless = True

    def act(self, observation):
        view = self.view(observation)
        return (self.market.prices.index(view.price) - 1) % 7 if view.price else 4


class Coin(agents.Agent):
    memoryless = True

    def probabilities(self, observation):
        return [0, 0, 0.3, 0, 0.7, 0, 0] if self.view(observation).stock > 1 else np.eye(7)[6]

    def act(self, observation):
        return self.rng.choice(7, p=self.probabilities(observation))


class Counter(agents.Agent):
    def reset(self, seed=None):
        self.moves = 0

    def act(self, observation):
        self.moves += 1
        assert self.moves == self.view(observation).period + 1
        return 3


@pytest.mark.parametrize("guest", [steady, Counter])
def test_a_guest_meets_the_same_luck_as_a_built_in_agent(guest):
    ours = training.evaluate("fixed:price=120", "uk", market=LOPSIDED, episodes=50)
    assert training.evaluate(guest, "uk", market=LOPSIDED, episodes=50) == ours


@pytest.mark.parametrize("guest", [Inert, Coin])
@pytest.mark.parametrize("rival", ["fk", Inert])
def test_a_memoryless_guest_is_scored_exactly(guest, rival):
    exact = training.evaluate(rival, guest, market=LOPSIDED)
    simulated = training.evaluate(rival, guest, market=LOPSIDED, episodes=1500)
    assert exact.method == "exact"
    assert np.all(abs(np.subtract(exact.profit, simulated.profit)) < 4 * np.array(simulated.stderr))


def test_a_false_claim_to_be_memoryless_is_noticed():
    class Liar(agents.Agent):
        memoryless = True

        def act(self, observation):
            return self.rng.integers(7)

    found = training.evaluate(Liar, "uk", market=LOPSIDED)
    assert found.method == "simulated"
    assert "probabilities" in found.note


def test_a_function_sees_real_units_and_no_more():
    views = []
    season = training.play(
        "fixed:price=80", lambda view: views.append(view) or 170, market=LOPSIDED
    )
    assert (views[0].period, views[0].stock, views[0].price, views[0].rival_price) == (0, 6, 0, 80)
    assert [view.stock for view in views] == [n for n in season.stock[1:-1:2, 1] if n]
    assert {view.rival_stock for view in views} == {None}


@pytest.mark.parametrize("answer", [math.nan, math.inf, -5, None, "200", True, [200]])
def test_nonsense_is_refused_with_the_situation(answer):
    with pytest.raises(AgentError, match=r"seat 1 returned .*period 0, stock 10"):
        training.play("uk", lambda view: answer)
