"""Compiled code checks no bounds, and strips overhang their planes. NumPy does check them."""

import os
import sys

PROGRAM = """
from duopoly_env.solvers import against, best_response_moves, moments, profits
from tests.duopoly_env.solvers.cases import KINDS, any_policy

small = [KINDS["bernoulli"].replace(stock=(4, 9)), KINDS["poisson"].replace(stock=(8, 1))]
for market in *small, KINDS["unlimited"]:
    market = market.replace(horizon=1, prices=[60, 90])
    policies = [any_policy(market, seat, (1, 1, 1, 1), seat).policy for seat in range(2)]
    gap = profits(market, against(policies[0], 1))[1] - moments(market, policies).profit[1]
    (move,) = best_response_moves(market, policies, 1)
    assert abs(move.losses.sum() - gap) < 1e-9 < gap
"""


def test_without_compiling_both_steps_stay_inside_their_arrays(run, pytestconfig):
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run(sys.executable, "-c", PROGRAM, env=variables, cwd=pytestconfig.rootpath)
