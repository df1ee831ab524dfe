"""The aggregates of Agarwal and others (2021), for scores by [run, task]."""

import math

import numpy as np

_RESAMPLES = 10_000
_AT_ONCE = 100
_Z = 1.959964  # of a 95% interval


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


def probability_of_improvement(
    scores: np.ndarray, others: np.ndarray
) -> tuple[float, tuple[float, float]]:
    """The chance that a run beats the other's on a random task, with its 95% interval.

    A tie counts half. The interval is Wilson's, as if each task had only as many independent pairs
    of runs as the fewer seeds give. That bounds the variance (Birnbaum and Klose, 1957), whereas a
    bootstrap of a few seeds understates it.
    """
    chance = float(np.mean(np.sign(scores[:, None] - others[None]) + 1) / 2)
    pull = _Z**2 / min(scores.size, others.size)
    reach = math.sqrt(pull * chance * (1 - chance) + pull**2 / 4)
    low, high = ((chance + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1))
    return chance, (max(low, 0.0), min(high, 1.0))
