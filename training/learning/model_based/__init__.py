"""Estimate the demand and the rival's replies from a firm's own seasons, and solve that model."""

from training.learning.model_based.demand import DemandPosterior, estimate_demand, with_rates
from training.learning.model_based.learner import ModelBasedOptions
from training.learning.model_based.planner import known_rules
from training.learning.model_based.record import FirmRecord
from training.learning.model_based.replies import estimate_replies

__all__ = [
    "DemandPosterior",
    "FirmRecord",
    "ModelBasedOptions",
    "estimate_demand",
    "estimate_replies",
    "known_rules",
    "with_rates",
]
