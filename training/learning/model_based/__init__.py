"""Estimate the demand and the rival's replies from a firm's own seasons, and solve that model."""

from training.learning.model_based.learner import ModelBasedOptions

__all__ = ["ModelBasedOptions"]
