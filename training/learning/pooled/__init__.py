"""The pooled policy gradient: a table of prices, learnt from millions of seasons."""

from training.learning.pooled.learner import PooledOptions

__all__ = ["PooledOptions"]
