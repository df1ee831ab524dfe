"""How well agents do: exactly where the game can be solved, and by simulation elsewhere."""

from training.evaluation.explanation import explain
from training.evaluation.explanation_page import explanation_html
from training.evaluation.explanation_results import Explanation
from training.evaluation.incentives import cartel_profit, collusion_index, nash_conv, total_gain
from training.evaluation.outcomes import (
    Evaluation,
    Method,
    check_sampling,
    default_episodes,
    evaluate,
    exact_outcome,
    lasting_note,
    play,
    simulated_outcome,
    with_notes,
)
from training.evaluation.policy_table import COLUMNS, PolicyTable, solve
from training.evaluation.punishment import Punishment, force_prices, period_to_force, punish
from training.evaluation.scores import (
    BASELINES,
    Profit,
    Score,
    baseline_agents,
    ceiling,
    expected_profit,
    score,
    share,
)
from training.evaluation.season_plots import plot_season, season_figure
from training.evaluation.statistics import RunningMoments, interval
from training.evaluation.sweep_grid import parse_grid
from training.evaluation.sweeps import Sweep, SweepPoint, sweep

__all__ = [
    "BASELINES",
    "COLUMNS",
    "Evaluation",
    "Explanation",
    "Method",
    "PolicyTable",
    "Profit",
    "Punishment",
    "RunningMoments",
    "Score",
    "Sweep",
    "SweepPoint",
    "baseline_agents",
    "cartel_profit",
    "ceiling",
    "check_sampling",
    "collusion_index",
    "default_episodes",
    "evaluate",
    "exact_outcome",
    "expected_profit",
    "explain",
    "explanation_html",
    "force_prices",
    "interval",
    "lasting_note",
    "nash_conv",
    "parse_grid",
    "period_to_force",
    "play",
    "plot_season",
    "punish",
    "score",
    "season_figure",
    "share",
    "simulated_outcome",
    "solve",
    "sweep",
    "total_gain",
    "with_notes",
]
