"""Training: the settings, the algorithms, and a run's folder."""

from training.learning.results import TrainingResults
from training.learning.train import train

__all__ = ["TrainingResults", "train"]
