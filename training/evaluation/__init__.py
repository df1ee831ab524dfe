"""How well agents do: exactly where the game can be solved, and by simulation elsewhere."""

from training.evaluation.incentives import cartel_profit, collusion_index, nash_conv, total_gain
from training.evaluation.outcomes import (
    Evaluation,
    Method,
    check_sampling,
    default_episodes,
    evaluate,
    exact_outcome,
    play,
    simulated_outcome,
)
from training.evaluation.policy_table import solve
from training.evaluation.punishment import Punishment, punish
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

__all__ = [
    "BASELINES",
    "Evaluation",
    "Method",
    "Profit",
    "Punishment",
    "RunningMoments",
    "Score",
    "baseline_agents",
    "cartel_profit",
    "ceiling",
    "check_sampling",
    "collusion_index",
    "default_episodes",
    "evaluate",
    "exact_outcome",
    "expected_profit",
    "interval",
    "nash_conv",
    "play",
    "plot_season",
    "punish",
    "score",
    "season_figure",
    "share",
    "simulated_outcome",
    "solve",
    "total_gain",
]
