from itertools import product

import numpy as np
import pytest

from training.evaluation import Evaluation
from training.tournaments.play.jobs import EntrantCheck
from training.tournaments.ranking import MatchResult, alpha_rank, rank


def test_alpha_rank_equals_a_long_run_of_its_chain():
    table = np.random.default_rng(0).integers(4, size=(2, 3, 3)).astype(float)
    pairs, chain = list(product(range(3), repeat=2)), np.zeros((9, 9))
    for (row, now), (column, then) in product(enumerate(pairs), repeat=2):
        if len(movers := [seat for seat in range(2) if now[seat] != then[seat]]) == 1:
            gain = table[movers[0]][then] - table[movers[0]][now]
            chain[row, column] = (0.99 if gain > 0 else 0.01 if gain < 0 else 0.5) / 4
    chain += np.diag(1 - chain.sum(axis=1))
    mass = np.linalg.matrix_power(chain, 2**16)[0].reshape(3, 3)
    assert alpha_rank(table) == pytest.approx((mass.sum(axis=0) + mass.sum(axis=1)) / 2)


def test_alpha_rank_on_known_games():
    cycle = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]])
    assert alpha_rank(np.array([cycle, cycle.T])) == pytest.approx([1 / 3] * 3)
    dilemma = np.array([[3, 0], [4, 1]])
    assert alpha_rank(np.array([dilemma, dilemma.T])) == pytest.approx([0.01, 0.99])
    assert alpha_rank(np.ones((2, 1, 1))) == [1]


@pytest.mark.parametrize(("shared", "tied_with"), [(1, []), (-1, ["b"])])
def test_luck_that_two_entrants_share_does_not_tie_them(shared, tied_with):
    """Luck moves both profits far more than the one that lies between them."""
    luck = np.array([-30, -10, 10, 30])
    earned = {"a": 101 + luck, "b": 100 + shared * luck}
    matches, groups = [], []
    for pair in product(earned, repeat=2):
        groups.append(np.transpose([earned[label] for label in pair]))
        outcome = Evaluation("simulated", tuple(groups[-1].mean(axis=0)), *[(1, 1)] * 3)
        unknown = {"ceiling": (None, None), "collusion_index": None}
        matches.append(MatchResult.model_construct(agents=pair, outcome=outcome, **unknown))
    check = EntrantCheck.model_construct(information="hidden", exploitability=None)
    best, _ = rank(dict.fromkeys(earned, (check,)), matches, groups)
    assert (best.agent, best.tied_with) == ("a", tied_with)
