"""A number means the same scenario in every release, and on every system. Never remake these."""

import hashlib
import json

import pytest

from duopoly_env import scenario
from duopoly_env.scenarios import seat_scenario

# Between them, they have every kind of demand and of rival.
FROZEN = {
    0: "e2dd635a562dc0ef",
    1: "cc3cc467e4433d24",
    2: "eb46ac17534c3ef5",
    4: "ec3dfb3b3fe83f5d",
    6: "01fcf9cc12c1087e",
    7: "3af3f5af0a89e446",
    10: "6d09ae98a03448d3",
    11: "63e93da100c6775a",
    48: "088dd3df9174d425",
    60: "a2afa982819826d6",
    5_000_001: "10d0b978d16bf181",
    2**70: "9e5a411c0cb83c3c",
}
FIRST_500 = "2cc1ba2f36f45626"


def digest(numbers):
    """Of the markets' settings and the rivals' tables, in both seats."""
    found = hashlib.sha256()
    for number in numbers:
        for seat in range(2):
            market, rival, _ = seat_scenario(scenario(number, seat))
            keys = "horizon", "stock", "cost", "prices", "delay", "discount", "sales", "salvage"
            settings = [getattr(market, key) for key in keys], market.demand.model_dump()
            found.update(json.dumps([settings, rival.table.shape], sort_keys=True).encode())
            found.update(rival.table.astype("<f8").tobytes())
    return found.hexdigest()[:16]


@pytest.mark.parametrize("number", FROZEN)
def test_a_number_keeps_its_scenario(number):
    assert digest([number]) == FROZEN[number]


@pytest.mark.slow
def test_the_first_500_do():
    assert digest(range(500)) == FIRST_500
