"""Dynamic programming: the equilibrium, best responses, exact outcomes and the heuristics."""

from duopoly_env.solvers.advantages import (
    MoveValues,
    RecordedMoves,
    best_response_moves,
    recorded_moves,
    regrets,
)
from duopoly_env.solvers.anticipation import anticipate
from duopoly_env.solvers.choices import Choice, entry, given_choice
from duopoly_env.solvers.exact import (
    against,
    best_profit,
    best_response,
    equilibrium,
    joint_profit,
    moments,
    profits,
)
from duopoly_env.solvers.fictitious_play import (
    Certificate,
    HiddenEquilibrium,
    certify,
    default_rounds,
    hidden_equilibrium,
)
from duopoly_env.solvers.forward import situation_chances
from duopoly_env.solvers.hidden import hidden_response, hidden_scores
from duopoly_env.solvers.induction import Goal, Policy, check_induction_fits, final_values, induct
from duopoly_env.solvers.interval import PROFIT
from duopoly_env.solvers.limits import check_fk_is_defined, check_solvable, most_sales
from duopoly_env.solvers.lookahead import (
    Beliefs,
    Lookahead,
    OneDecider,
    best_actions,
    by_period,
    make_lookahead,
    score,
    support,
)
from duopoly_env.solvers.progress import duration, reported, solver_progress
from duopoly_env.solvers.pruning import TOO_CLOSE, Bounds, bounds_bytes, clear_actions, make_bounds
from duopoly_env.solvers.sticky import (
    saleable_stock,
    short_sticky_plan,
    sticky_plan,
    sticky_seconds,
    sticky_table,
)
from duopoly_env.solvers.yardstick import Competition, competition, one_shot

__all__ = [
    "PROFIT",
    "TOO_CLOSE",
    "Beliefs",
    "Bounds",
    "Certificate",
    "Choice",
    "Competition",
    "Goal",
    "HiddenEquilibrium",
    "Lookahead",
    "MoveValues",
    "OneDecider",
    "Policy",
    "RecordedMoves",
    "against",
    "anticipate",
    "best_actions",
    "best_profit",
    "best_response",
    "best_response_moves",
    "bounds_bytes",
    "by_period",
    "certify",
    "check_fk_is_defined",
    "check_induction_fits",
    "check_solvable",
    "clear_actions",
    "competition",
    "default_rounds",
    "duration",
    "entry",
    "equilibrium",
    "final_values",
    "given_choice",
    "hidden_equilibrium",
    "hidden_response",
    "hidden_scores",
    "induct",
    "joint_profit",
    "make_bounds",
    "make_lookahead",
    "moments",
    "most_sales",
    "one_shot",
    "profits",
    "recorded_moves",
    "regrets",
    "reported",
    "saleable_stock",
    "score",
    "short_sticky_plan",
    "situation_chances",
    "solver_progress",
    "sticky_plan",
    "sticky_seconds",
    "sticky_table",
    "support",
]
