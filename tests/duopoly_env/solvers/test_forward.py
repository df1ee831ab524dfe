"""The forward step against the backward step, against simulation, and in the sum of losses."""

import numpy as np
import pytest

import agents
from duopoly_env import LogitDemand, Market
from duopoly_env.markets import level_prices, tabulate
from duopoly_env.simulation import finished_batches
from duopoly_env.solvers import (
    against,
    best_response_moves,
    induct,
    profits,
    situation_chances,
)
from duopoly_env.solvers.interval import LEFTOVER
from tests.duopoly_env.solvers.cases import KINDS, any_policy
from tests.reference import LOPSIDED

BUSY = Market(horizon=3, stock=(9, 18), prices=[90, 150, 240], demand=LogitDemand(arrivals=12))
MARKETS = KINDS | {"many tiles": BUSY, "narrow rows": LOPSIDED.replace(stock=9, sales="bernoulli")}
SHAPES = [
    [((1, 1, 1, 1), False), ((0, 1, 1, 0), True)],
    [((1, 1, 1, 1), True), ((1, 1, 0, 0), False)],
    [((0, 0, 0, 0), True), ((0, 1, 1, 1), False)],
]


def policies_of(market, shapes):
    return [any_policy(market, seat, *shape).policy for seat, shape in enumerate(shapes)]


@pytest.mark.parametrize("shapes", SHAPES)
@pytest.mark.parametrize("name", sorted(MARKETS.keys() - {"unlimited", "klein"}))
def test_the_steps_are_transposes(name, shapes):
    """The chances at any move, times the backward step's leftovers there, give the same sum."""
    market = MARKETS[name]
    policies = policies_of(market, shapes)
    *chances, end = situation_chances(market, policies)
    stocks = np.indices(end.shape[2:])
    expected = [(end * stock).sum() for stock in stocks]
    for stage in induct(market, policies, measures=3):
        reached = chances.pop()
        assert reached.sum() == pytest.approx(1, abs=1e-12)
        found = [(reached * stage.values[firm, LEFTOVER]).sum() for firm in range(2)]
        assert found[:: -1 if stage.seat else 1] == pytest.approx(expected, abs=1e-12)


def test_the_chances_of_the_seasons_end_equal_simulated_ones():
    seated, seasons = [agents.make("fk", LOPSIDED), agents.make("random", LOPSIDED, 1)], 50_000
    *_, end = situation_chances(LOPSIDED, [agent.policy for agent in seated])
    state, counts = next(finished_batches(LOPSIDED, seated, range(seasons), 0)).state, 0 * end[0]
    np.add.at(counts, (state.level[:, 1], *state.stock.T), 1)
    assert np.all(abs(counts - seasons * end[0]) <= 4 * np.sqrt(seasons * end[0]) + 1)
    assert not counts[end[0] == 0].any()


@pytest.mark.parametrize("seat", range(2))
@pytest.mark.parametrize("shapes", SHAPES)
@pytest.mark.parametrize("name", MARKETS)
def test_the_losses_sum_to_the_ceiling_less_the_profit(name, shapes, seat):
    market = MARKETS[name]
    policies = policies_of(market, shapes)
    gap = profits(market, against(policies[1 - seat], seat))[seat] - profits(market, policies)[seat]
    moves = list(best_response_moves(market, policies, seat))
    assert [move.period for move in moves] == list(reversed(range(market.horizon)))
    assert sum(move.losses.sum() for move in moves) == pytest.approx(gap, rel=1e-9)
    assert min(move.losses.min() for move in moves) > -1e-6


def test_the_last_moves_action_values_are_its_intervals_profit():
    market, rival = KINDS["bernoulli"], any_policy(KINDS["bernoulli"], 0, (0, 1, 1, 0), True).policy
    last, rates = (
        next(best_response_moves(market, [rival, lambda _: np.ones((1,) * 4, np.int16)], 1)),
        tabulate(market),
    )
    means = rates.trend[7, 1, :, None] * rates.base[0, 1]
    profit = ((level_prices(market) - market.cost[1])[:, None] * means)[1:].T
    assert last.action_values[:, 2, 1] == pytest.approx(profit)
    assert last.best_levels[:, 2, 1].tolist() == (profit.argmax(axis=1) + 1).tolist()
