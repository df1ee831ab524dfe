"""Training: one protocol for learners, the learners, and the runs that save and measure them."""

from training.learning.evaluator import equilibrium_is_cheap
from training.learning.facts import TaskFacts
from training.learning.learner import Learner, LearnerSetup, Options
from training.learning.memory import check_memory
from training.learning.model_based import FirmRecord, estimate_demand, estimate_replies, known_rules
from training.learning.opponents import Opponents
from training.learning.paths import market_name
from training.learning.q import updates_at_every_move
from training.learning.registry import LEARNERS, check_task, make_options, parse_learner
from training.learning.results import TrainingResults, money
from training.learning.rounds import Moves, PlayedSeasons, play_seasons
from training.learning.rules import (
    RuleCode,
    RuleLearner,
    find_rule,
    is_rule,
    only_rule,
    rules_in,
    tabulated,
    train_with_rules,
)
from training.learning.run import Save
from training.learning.train import train

__all__ = [
    "LEARNERS",
    "FirmRecord",
    "Learner",
    "LearnerSetup",
    "Moves",
    "Opponents",
    "Options",
    "PlayedSeasons",
    "RuleCode",
    "RuleLearner",
    "Save",
    "TaskFacts",
    "TrainingResults",
    "check_memory",
    "check_task",
    "equilibrium_is_cheap",
    "estimate_demand",
    "estimate_replies",
    "find_rule",
    "is_rule",
    "known_rules",
    "make_options",
    "market_name",
    "money",
    "only_rule",
    "parse_learner",
    "play_seasons",
    "rules_in",
    "tabulated",
    "train",
    "train_with_rules",
    "updates_at_every_move",
]
