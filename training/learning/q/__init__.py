"""Tabular Q-learning, compiled."""

from training.learning.q.learner import QOptions, updates_at_every_move

__all__ = ["QOptions", "updates_at_every_move"]
