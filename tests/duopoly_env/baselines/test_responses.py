"""The baselines that are made for one rival."""

import gc
import weakref
from itertools import product

import numpy as np
import pytest

import agents
import training
from duopoly_env import InputError, UnsolvableError
from duopoly_env.baselines import Bayes, BestResponse, HiddenResponse
from duopoly_env.solvers import against, profits
from tests.duopoly_env.solvers.cases import KINDS
from tests.reference import LOPSIDED, TINY


class Mine(agents.Agent):
    memoryless = True

    def act(self, observation):
        return 1 if self.view(observation).stock > 1 else 2


def test_the_hidden_response_nears_the_ceiling_in_the_default_market():
    """With fewer rounds than the default, which reaches 99.4%."""
    found = training.score("hidden-response:rounds=6,against=uk", "uk")
    assert (found.method, found.sees_rival_stock) == ("exact", False)
    assert 0.99 < found.share < 0.997


@pytest.mark.parametrize("seat", range(2))
def test_no_change_of_one_price_improves_the_hidden_response(seat):
    agent = HiddenResponse(TINY, seat, "fk")
    assert agent.profit == pytest.approx(training.score(agent, "fk", market=TINY, seat=seat).profit)
    for place, level in product(np.ndindex(agent.table.shape), range(1, 4)):
        if place[3] > 0 and level != agent.table[place]:
            changed = agent.table.copy()
            changed[place] = level
            profit = profits(TINY, against(agent.rival.policy, seat, changed.__getitem__))[seat]
            assert profit <= agent.profit + 1e-3


@pytest.mark.parametrize("rival", ["fk", "uk", "random", "undercut"])
def test_the_hidden_response_lies_between_uk_and_the_ceiling(rival):
    uk = training.score("uk", rival, market=LOPSIDED)
    assert uk.profit < HiddenResponse(LOPSIDED, 0, rival).profit <= uk.ceiling + 1e-6


def test_where_nothing_is_hidden_the_hidden_response_is_the_best():
    found = training.score("hidden-response:against=uk", "uk", market=KINDS["klein"])
    assert found.share == pytest.approx(1)


@pytest.mark.parametrize("response", [BestResponse, HiddenResponse, Bayes])
def test_nothing_solved_against_a_users_agent_outlives_it(response):
    agent = response(TINY, 0, Mine)
    solved = agent.table if agent.table is not None else agent.rival.policy(1)
    rival, solved = weakref.ref(agent.rival), weakref.ref(solved)
    del agent
    gc.collect()
    assert (rival(), solved()) == (None, None)


@pytest.mark.parametrize("response", [BestResponse, HiddenResponse, Bayes])
def test_a_response_needs_a_memoryless_rival(response):
    with pytest.raises(InputError, match="needs a rival"):
        response(TINY)
    with pytest.raises(UnsolvableError, match="needs a memoryless rival"):
        response(TINY, 0, "pk")


def test_a_response_to_a_baseline_is_solved_once():
    first, second = (agents.make("hidden-response:against=uk", TINY) for _ in range(2))
    assert first.table is second.table
