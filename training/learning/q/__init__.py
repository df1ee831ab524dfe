"""Tabular Q-learning, compiled."""

from training.learning.q.learner import QOptions

__all__ = ["QOptions"]
