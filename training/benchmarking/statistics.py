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

    A tie counts half. A bootstrap of a few seeds would understate the error, so the interval joins
    two others. Wilson's holds even for one seed, if the tasks' runs are independent: it takes only
    as many pairs as the smaller result has runs. Welch's, over the seeds, allows for what the
    runs of one seed share, such as a network's first weights.
    """
    from scipy.special import stdtrit

    wins = np.mean(np.sign(scores[:, None] - others[None]) + 1, axis=2) / 2  # [seed, other's seed]
    chance, pull = float(wins.mean()), _Z**2 / min(scores.size, others.size)
    reach = math.sqrt(pull * chance * (1 - chance) + pull**2 / 4)
    ends = [(chance + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1)]
    by_seed = (means for means in (wins.mean(axis=0), wins.mean(axis=1)) if len(means) > 1)
    parts = [(means.var(ddof=1) / len(means), len(means) - 1) for means in by_seed]
    if variance := sum(part for part, _ in parts):
        freedom = variance**2 / sum(part**2 / degrees for part, degrees in parts)
        reach = float(stdtrit(freedom, 0.975)) * math.sqrt(variance)
        ends += chance - reach, chance + reach
    return chance, (max(min(ends), 0.0), min(max(ends), 1.0))
