"""Training: the settings, the algorithms, and a run's folder."""
