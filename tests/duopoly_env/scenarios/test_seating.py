import numpy as np
import pytest

from agents import Agent
from duopoly_env import InputError, Scenario
from duopoly_env.scenarios import seat_scenario
from tests.reference import LOPSIDED


class Matching(Agent):
    memoryless = True

    def act(self, observation):
        price = self.view(observation).rival_price
        return self.market.prices.index(price) if price else 0


def test_a_users_memoryless_rival_becomes_a_table(folder):
    market, rival, seat = seat_scenario(Scenario("small.toml", Matching, seat=1))
    assert (market, rival.seat, seat) == (LOPSIDED, 0, 1)
    assert np.array_equal(rival.table[1, 0, 1:, 1, 0], np.arange(len(market.prices)) + 1)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (Scenario(LOPSIDED, "pk"), "'pk' has none: .* depends on the season's history"),
        (Scenario(LOPSIDED, lambda view: 120), "does not declare itself memoryless"),
        (Scenario(LOPSIDED, [("uk", 1), ("fixed", 1)]), "it is a mix"),
        (Scenario(LOPSIDED, "uk", 2), "seat must be"),
        (Scenario(LOPSIDED.replace(stock=[1] * 3, cost=1, delay=None), "uk"), "two firms, not 3"),
    ],
)
def test_what_cannot_be_played_as_a_table_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        seat_scenario(given)
