import copy
import dataclasses
import pickle

import numpy as np
import pytest

import agents
import training
from duopoly_env import Market

MARKET = Market(horizon=5, stock=(4, 7), prices=[50, 100, 170, 230])
COPIERS = [copy.copy, copy.deepcopy, dataclasses.replace, lambda v: pickle.loads(pickle.dumps(v))]


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_of_a_view_is_whole(copier):
    def draws(seed):
        found = []

        def agent(view):
            twin = copier(view)
            assert (twin, twin.sales, twin.history) == (view, view.sales, view.history)
            found.append(twin.rng.random())
            return 100

        training.play(agent, "uk", market=MARKET, seed=seed)
        return found

    assert draws(0) == draws(0) != draws(1)
    assert len(set(draws(0))) == len(draws(0)) > 1


@pytest.mark.parametrize(
    ("changes", "information"),
    [
        ({}, "hidden"),
        ({}, "belief"),
        ({}, "full"),
        ({"stock": "unlimited"}, "full"),
        ({"moves": "simultaneous"}, "full"),
    ],
)
def test_a_views_observation_is_the_one_that_the_rules_wrote(changes, information):
    class Checker(agents.Agent):
        def act(self, observation):
            shown = self.view(observation).observation
            assert shown.dtype == np.float32
            assert np.array_equal(shown, observation)
            return self.rng.integers(4)

    Checker.information = information
    training.evaluate(Checker, Checker, market=MARKET.replace(**changes), episodes=5)
    three = Market(horizon=5, stock=(2, 3, 5), prices=MARKET.prices)
    training.evaluate(Checker, Checker, Checker, market=three, episodes=5)


def test_the_observation_of_a_changed_view_shows_the_change():
    view = agents.Agent(MARKET).view(np.float32([0, 1, 0, 0, 0]))
    changed = dataclasses.replace(view, stock=1, rival_price=230)
    assert changed.observation.tolist() == [0, 0.25, 0, 1, 1]
