import numpy as np
import pytest

from duopoly_env.agent import GivenTable
from duopoly_env.simulation import joined, simulate
from duopoly_env.solvers import RecordedMoves, against, best_profit, profits, regrets
from tests.duopoly_env.solvers.cases import KINDS, any_policy
from tests.playing import agrees
from tests.reference import TINY

MARKETS = KINDS | {
    f"{name}, simultaneous": market.replace(moves="simultaneous") for name, market in KINDS.items()
}


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("seat", [0, 1])
@pytest.mark.parametrize("name", MARKETS)
def test_the_mean_regret_is_the_ceiling_less_the_exact_profit(name, seat, mixed):
    market = MARKETS[name]
    tables = [any_policy(market, s, (1, 1, 1, s != seat), mixed).table for s in range(2)]
    agents = [GivenTable(market, s, tables[s], "full") for s in range(2)]
    rival = agents[1 - seat].policy
    moves = joined(list(simulate(market, agents, 4_000, 0, moves_of=seat))).moves
    lost = regrets(market, rival, seat, moves)
    exact = profits(market, against(rival, seat, agents[seat].policy))[seat]
    assert lost.min() >= 0
    assert agrees(np.bincount(moves.season, lost), best_profit(market, rival, seat) - exact, 1e-9)


@pytest.mark.parametrize("moves", ["alternating", "simultaneous"])
def test_giving_up_at_the_first_move_loses_the_ceiling(moves):
    market = TINY.replace(moves=moves, delay=None if moves == "simultaneous" else 0.3)
    rival = any_policy(market, 1, (1, 1, 1, 1), True).policy
    opening = RecordedMoves(*np.array([[0, 0, 0, 0, *market.opening_stock, 0]]).T)
    assert regrets(market, rival, 0, opening) == pytest.approx([best_profit(market, rival, 0)])
