"""`memoryless = True` is verified before anything is called exact."""

import random

import numpy as np
import pytest

import agents
import training
from duopoly_env import InputWarning, Market, UnsolvableError
from duopoly_env.user_agents import seat_user_agent, verified

MARKET = Market(horizon=8, stock=3, prices=[50, 100, 150, 200, 250, 300])


def claiming(function):
    function.memoryless = True
    return function


def highest_so_far(view, seen=[]):  # noqa: B006
    seen[:] = [*seen, view.rival_price] if view.period else []
    return max([*seen, 150])


def grudge(view, streak=[0]):  # noqa: B006
    """Its memory shows only against a rival that holds 250, which no standard trial does."""
    streak[0] = streak[0] + 1 if view.period and view.rival_price == 250 else 0
    return 50 if streak[0] == 6 else 300


class Stubborn(agents.Agent):
    """Its chances are right move by move, but it draws only once a season."""

    memoryless = True

    def reset(self, seed=None):
        super().reset(seed)
        self.action = self.rng.choice([0, 3])

    def probabilities(self, observation):
        return [0.5, 0, 0, 0.5, 0, 0]

    def act(self, observation):
        return self.action


class Greedy(Stubborn):
    def act(self, observation):
        return 3


class Moody(agents.Agent):
    """It draws its price as it is made."""

    memoryless = True

    def __init__(self, market, seat):
        super().__init__(market, seat)
        self.action = 4 if random.random() < 0.93 else 1

    def act(self, observation):
        return self.action


@pytest.mark.parametrize(
    ("agent", "why"),
    [
        (claiming(lambda view: view.price or random.choice([50, 200])), "asked both"),
        (claiming(lambda view: 50 if view.rng.random() < 0.002 else 200), "asked both"),
        (claiming(lambda view: 50 if view.rng.random() < 1e-12 else 200), "draws random"),
        (claiming(highest_so_far), "asked both"),
        (claiming(grudge), "asked both"),
        (claiming(lambda view: 200 + 0 * view.sales), "view.sales"),
        (
            claiming(lambda view: view.history[-1].stock * 30 if view.period else 200),
            "view.history",
        ),
        (Stubborn, "independent draws"),
        (Greedy, "independent draws"),
        (Moody, "asked both"),
    ],
)
def test_a_false_claim_is_caught_and_explained(agent, why):
    with pytest.raises(UnsolvableError, match=f"seat 0 declares itself memoryless, but .*{why}"):
        training.nash_conv(agent, "fixed:price=250", market=MARKET.replace(stock=9))


def test_to_seed_the_global_generators_for_a_season_is_no_draw():
    class Tidy(agents.Agent):
        memoryless, draws = True, False

        def reset(self, seed=None):
            random.seed(seed)
            np.random.seed(seed)  # noqa: NPY002
            self.mood = self.draws and random.random()

        def act(self, observation):
            return 3

    small, lucky = MARKET.replace(horizon=2, stock=1), type("Lucky", (Tidy,), {"draws": True})
    assert training.evaluate(Tidy, "uk", market=small).method == "exact"
    with pytest.raises(UnsolvableError, match="draws random"):
        training.nash_conv(lucky, "uk", market=small)


def test_a_false_claim_is_simulated_as_if_it_had_not_been_made():
    claimed = training.score(claiming(highest_so_far), "uk", market=MARKET)
    plain = training.score(lambda view: highest_so_far(view), "uk", market=MARKET)
    assert (claimed.method, claimed.profit) == ("simulated", plain.profit)
    assert "declares itself memoryless" in claimed.note


def test_there_is_no_ceiling_against_a_memory_that_the_agent_wakes():
    market = MARKET.replace(stock=9)
    found = training.score("fixed:price=250", claiming(grudge), market=market, episodes=10)
    assert found.ceiling is None


def test_a_cache_does_not_cost_a_true_claim_its_exactness():
    def cached(view, known={}):  # noqa: B006
        return known.setdefault(view.stock, 200)

    found = training.evaluate(claiming(cached), "uk", market=MARKET)
    assert found == training.evaluate("fixed:price=200", "uk", market=MARKET)


def test_an_agent_that_was_verified_for_batches_can_still_be_tried_alone():
    seated = [seat_user_agent(claiming(lambda view: 200), MARKET, 0), agents.Fixed(MARKET, 1)]
    twin = verified(seated, 10, 0)[0]
    assert (twin.one_at_a_time, twin.has_policy) == (False, True)


def test_no_table_outlives_the_agent_that_it_was_made_from():
    class Learner(agents.Agent):
        memoryless, action = True, 0

        def act(self, observation):
            return self.action

    learner = Learner(MARKET, 0)
    made = agents.make(learner, MARKET, 0)
    for learner.action in 0, 3:
        price = MARKET.prices[learner.action]
        right = training.evaluate(f"fixed:price={price}", "uk", market=MARKET)
        assert training.evaluate(made, "uk", market=MARKET) == right


def test_a_subclass_of_a_baseline_plays_by_its_own_act():
    class Dear(agents.Undercut):
        def act(self, observation):
            return 5

    right = training.evaluate("fixed:price=300", "uk", market=MARKET)
    assert training.evaluate(Dear, "uk", market=MARKET) == right


def test_a_price_far_off_the_grid_goes_to_the_nearest_with_a_note():
    with pytest.warns(InputWarning, match="asked 2 .* far outside the grid"):
        found = training.evaluate(lambda view: 2, "uk", market=MARKET, episodes=5)
    right = training.evaluate("fixed:price=50", "uk", market=MARKET, episodes=5)
    assert np.array_equal(found.profit, right.profit)
    assert "far outside the grid" in found.note
    assert training.evaluate(claiming(lambda view: 310), "uk", market=MARKET).note is None


@pytest.mark.parametrize("held", [50, 150, 300])
def test_a_memory_that_only_a_steady_rival_wakes_is_caught_without_a_match(held):
    def patient(view, streak=[0]):  # noqa: B006
        streak[0] = streak[0] + 1 if view.period and view.rival_price == held else 0
        return 250 if streak[0] == 7 else 300

    agent = seat_user_agent(claiming(patient), MARKET.replace(horizon=10, stock=30), 1)
    with pytest.raises(UnsolvableError, match="asked both"):
        agent.check_has_policy()
