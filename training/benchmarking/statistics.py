"""The aggregates of Agarwal and others (2021), for scores by [run, task]."""

import numpy as np

_RESAMPLES = 10_000
_AT_ONCE = 100


def interquartile_mean(scores: np.ndarray) -> np.ndarray:
    """The mean of the middle half of all scores. Any axes before [run, task] are kept."""
    ordered = np.sort(scores.reshape(*scores.shape[:-2], -1))
    cut = ordered.shape[-1] // 4
    return ordered[..., cut : ordered.shape[-1] - cut].mean(axis=-1)


def bootstrap_interval(scores: np.ndarray) -> tuple[float, float]:
    """The interquartile mean's 95% percentile interval. Each task's runs are drawn on their own."""
    rng, (runs, tasks) = np.random.default_rng(0), scores.shape
    draws = (
        rng.integers(runs, size=(_AT_ONCE, runs, tasks)) for _ in range(_RESAMPLES // _AT_ONCE)
    )
    means = [interquartile_mean(scores[drawn, np.arange(tasks)]) for drawn in draws]
    low, high = np.percentile(means, [2.5, 97.5])
    return float(low), float(high)


def performance_profile(scores: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """For each threshold, the share of all runs that score above it."""
    return (scores.reshape(-1, 1) > thresholds).mean(axis=0)
