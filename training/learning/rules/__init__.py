"""A user's own learning rule: a class with `act`, `update` and `agent`, updated at every move."""

from training.learning.rules.finding import (
    RuleCode,
    find_rule,
    is_rule,
    only_rule,
    rules_in,
)
from training.learning.rules.learner import RuleLearner
from training.learning.rules.play import train_with_rules
from training.learning.rules.tabulating import tabulated

__all__ = [
    "RuleCode",
    "RuleLearner",
    "find_rule",
    "is_rule",
    "only_rule",
    "rules_in",
    "tabulated",
    "train_with_rules",
]
