"""Dynamic programming: the equilibrium, best responses, exact outcomes and the heuristics."""

from duopoly_env.solvers.anticipation import anticipate
from duopoly_env.solvers.exact import (
    against,
    best_response,
    equilibrium,
    joint_profit,
    moments,
    profits,
)
from duopoly_env.solvers.induction import Goal, check_solvable, given_choice, induct, most_sales
from duopoly_env.solvers.lookahead import (
    Beliefs,
    Lookahead,
    best_actions,
    by_period,
    lookahead,
    score,
    support,
)
from duopoly_env.solvers.step import PROFIT, Choice, entry
from duopoly_env.solvers.sticky import sticky_plan, sticky_table

__all__ = [
    "PROFIT",
    "Beliefs",
    "Choice",
    "Goal",
    "Lookahead",
    "against",
    "anticipate",
    "best_actions",
    "best_response",
    "by_period",
    "check_solvable",
    "entry",
    "equilibrium",
    "given_choice",
    "induct",
    "joint_profit",
    "lookahead",
    "moments",
    "most_sales",
    "profits",
    "score",
    "sticky_plan",
    "sticky_table",
    "support",
]
