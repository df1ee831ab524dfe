"""The hidden response with simultaneous moves."""

from itertools import product

import numpy as np
import pytest

import agents
import training
from duopoly_env import Market, PowerDemand, UnsolvableError
from duopoly_env.agent import GivenTable
from duopoly_env.engine import Batch
from duopoly_env.solvers import against, best_profit, hidden_response, hidden_scores, profits
from tests.duopoly_env.solvers.cases import KINDS, any_policy
from tests.playing import agrees

SMALL = Market(
    moves="simultaneous", horizon=4, stock=[3, 2], cost=[10, 25], prices=[80, 150, 300],
    discount=0.95, salvage=[20, 5], demand=PowerDemand(scale=4e4),
)  # fmt: skip
RIVALS = [  # the axes that a rival's policy heeds, and whether it is mixed
    ((1, 1, 1, 1), True),
    ((1, 1, 1, 0), False),
    ((0, 1, 1, 0), True),
    ((1, 0, 1, 0), False),
    ((0, 0, 0, 0), True),
]


def earned(market, table, rival, seat):
    return profits(market, against(rival.policy, seat, table.__getitem__))[seat]


@pytest.mark.parametrize("kind", KINDS)
def test_its_profit_is_exact_and_never_above_the_ceiling(kind):
    market = KINDS[kind].replace(moves="simultaneous")
    for seat, shape in product(range(2), RIVALS):
        rival = any_policy(market, 1 - seat, *shape)
        table, profit = hidden_response(market, rival.policy, seat, rounds=5)
        assert table.shape[-1] == 1
        assert profit == pytest.approx(earned(market, table, rival, seat))
        assert profit <= best_profit(market, rival.policy, seat) + 1e-6


@pytest.mark.parametrize("seat", range(2))
@pytest.mark.parametrize("heeds", [(1, 1, 0, 0), (1, 0, 1, 1), (0, 1, 1, 0)])
def test_it_is_the_best_response_where_the_price_shows_the_rivals_stock(seat, heeds):
    market = SMALL.replace(stock=[1, 3] if seat else [3, 1])
    rival = any_policy(market, 1 - seat, heeds, mixed=True)
    profit = hidden_response(market, rival.policy, seat, rounds=1)[1]
    assert profit == pytest.approx(best_profit(market, rival.policy, seat))


@pytest.mark.parametrize(("seat", "shape"), [(0, RIVALS[0]), (1, RIVALS[1]), (1, RIVALS[3])])
def test_no_change_of_one_price_improves_it(seat, shape):
    market = SMALL.replace(horizon=3, stock=[2, 2])
    rival = any_policy(market, 1 - seat, *shape)
    table, profit = hidden_response(market, rival.policy, seat, rounds=10)
    for place, step in product(np.ndindex(table.shape), (0, 1)):
        if place[3] > 0 and (place[0] > 0 or place[1:3] == (0, 0)):
            changed = table.copy()
            changed[place] = (table[place] + step) % 3 + 1
            assert earned(market, changed, rival, seat) <= profit + 1e-3


@pytest.mark.parametrize("moves", ["alternating", "simultaneous"])
def test_a_round_that_starts_from_the_result_keeps_its_profit(moves):
    market = SMALL.replace(moves=moves, stock=4)
    rival = any_policy(market, 1, *RIVALS[1]).policy
    table, profit = hidden_response(market, rival, 0, rounds=10)
    assert hidden_response(market, rival, 0, rounds=1)[1] < profit - 1e-3
    assert hidden_response(market, rival, 0, 1, start=table)[1] == pytest.approx(profit, abs=1e-3)


@pytest.mark.parametrize("moves", ["alternating", "simultaneous"])
@pytest.mark.parametrize("market", [SMALL, KINDS["unlimited"]])
def test_an_opening_prices_score_is_the_profit_of_opening_with_it(market, moves):
    market = market.replace(moves=moves)
    table = hidden_response(market, any_policy(market, 1, *RIVALS[1]).policy, 0, rounds=1)[0]
    rival = any_policy(market, 1, *RIVALS[0])
    scores, profit = hidden_scores(market, rival.policy, 0, table, period=0)
    assert profit == pytest.approx(earned(market, table, rival, 0))
    for action, score in enumerate(scores[0, 0, -1]):
        table[0] = action + 1
        assert score == pytest.approx(earned(market, table, rival, 0), rel=1e-4)


def test_the_rules_pay_it_what_was_solved():
    rival = any_policy(SMALL, 0, *RIVALS[0])
    agent = agents.HiddenResponse(SMALL, 1, GivenTable(SMALL, 0, rival.table, "full"), rounds=6)
    batch = Batch(SMALL, 20_000, tables=[rival.table, agent.table])
    batch.seed(0)
    batch.open(batch.rows)
    assert agrees(batch.state.profit[:, 1:], [agent.profit])


def test_a_score_gives_what_is_attainable():
    found = training.score("uk", "undercut", market=SMALL, attainable=True)
    assert found.profit < found.attainable <= found.ceiling + 1e-6


def test_a_market_that_is_too_large_is_refused():
    market = Market(moves="simultaneous", stock=200, prices=range(4, 401, 4))
    with pytest.raises(UnsolvableError, match="the hidden response would"):
        hidden_response(market, lambda period: np.ones((1, 101, 1, 1), np.int16), 0, rounds=25)
