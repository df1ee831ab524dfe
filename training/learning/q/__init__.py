"""Tabular Q-learning, compiled."""

from training.learning.q.learner import QLearner, QOptions, learn_online

__all__ = ["QLearner", "QOptions", "learn_online"]
