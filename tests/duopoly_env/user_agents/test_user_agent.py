import dataclasses
import math
from decimal import Decimal
from fractions import Fraction

import gymnasium
import numpy as np
import pytest

import agents
import training
from duopoly_env import AgentError
from tests.reference import LOPSIDED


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


@pytest.mark.parametrize("agent", [steady, Counter])
def test_a_agent_meets_the_same_luck_as_a_built_in_agent(agent):
    ours = training.evaluate("fixed:price=120", "uk", market=LOPSIDED, episodes=50)
    found = training.evaluate(agent, "uk", market=LOPSIDED, episodes=50)
    assert dataclasses.replace(found, note=None) == ours


@pytest.mark.parametrize(("rival", "agent"), [("fk", Inert), (Inert, Coin)])
def test_a_memoryless_agent_is_scored_exactly(agent, rival):
    exact = training.evaluate(rival, agent, market=LOPSIDED)
    simulated = training.evaluate(rival, agent, market=LOPSIDED, episodes=600)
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


@pytest.mark.parametrize(
    "price",
    [Decimal("119.99"), Fraction(241, 2), np.array([120.0]), np.array([[120]]), np.int8(120)],
)
def test_any_single_number_is_a_price(price):
    assert training.play(lambda view: price, "uk", market=LOPSIDED).prices[0, 0] == 120


@pytest.mark.parametrize("market", [LOPSIDED, LOPSIDED.replace(stock="unlimited")])
@pytest.mark.parametrize("seat", [0, 1])
def test_a_view_has_the_firms_own_sales_and_earlier_views(market, seat):
    views, seated = [], ["fixed:price=120"] * 2
    seated[seat] = lambda view: views.append(view) or 170
    season = training.play(*seated, market=market, seed=2)
    sold = np.append(0, season.sales[:, seat].cumsum())[seat::2][: len(views)]
    assert sold[-1] > 0
    assert [view.sales for view in views] == np.diff(sold, prepend=0).tolist()
    assert all(view.history == tuple(views[: view.period]) for view in views)
    assert len(dataclasses.asdict(views[-1])) == 10


def test_a_class_in_a_loop_of_ones_own_has_its_history():
    agent, env = agents.Agent(LOPSIDED), gymnasium.make("Duopoly-v0", market=LOPSIDED)
    for seed in range(3):
        (observation, _), ended, reward, moves = env.reset(seed=seed), False, 0, 0
        while not ended:
            view = agent.view(observation)
            assert (len(agent.view(observation).history), view.sales) == (moves, reward / 115)
            (observation, reward, ended, _, _), moves = env.step(3), moves + 1


def test_a_views_generator_follows_the_seed():
    def prices(seed):
        agent = lambda view: view.rng.uniform(170, 300)  # noqa: E731
        return training.play(agent, agent, market=LOPSIDED, seed=seed).prices[:4].tolist()

    assert prices(0) == prices(0) != prices(1)
