import numpy as np
import pytest
from scipy import stats

from training.benchmarking.results import BenchmarkResults, BenchmarkRun
from training.benchmarking.statistics import (
    bootstrap_interval,
    interquartile_mean,
    performance_profile,
    probability_of_improvement,
)


def scores(runs, tasks):
    return np.random.default_rng(runs).normal(np.linspace(0.5, 0.9, tasks), 0.05, (runs, tasks))


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 6), (5, 3), (10, 4)])
def test_the_interquartile_mean_is_scipys_trimmed_mean(shape):
    given = scores(*shape)
    assert interquartile_mean(given) == pytest.approx(stats.trim_mean(given, 0.25, axis=None))


@pytest.mark.parametrize("shape", [(3, 6), (10, 4)])
def test_the_interval_is_scipys_with_each_task_as_a_sample(shape):
    def statistic(*tasks, axis):
        return stats.trim_mean(np.concatenate(tasks, axis), 0.25, axis)

    given = scores(*shape)
    theirs = stats.bootstrap(tuple(given.T), statistic, method="percentile", random_state=1)
    assert bootstrap_interval(given) == pytest.approx(theirs.confidence_interval, abs=0.002)


def test_the_profile_is_scipys_survival_function():
    given, thresholds = scores(3, 6), np.append(np.linspace(0, 1, 21), scores(3, 6))
    theirs = stats.ecdf(given.ravel()).sf.evaluate(thresholds)
    assert performance_profile(given, thresholds) == pytest.approx(theirs)


def test_the_probability_of_improvement_is_mann_and_whitneys():
    ours, theirs = scores(3, 6).round(1), scores(5, 6).round(1)
    expected = stats.mannwhitneyu(ours, theirs, axis=0).statistic.mean() / 15
    assert probability_of_improvement(ours, theirs)[0] == pytest.approx(expected)


def drawn(rng, shared):
    """Three seeds of 20 tasks with the mean 0.75. Losses are skewed, and a seed may share some."""
    losses = rng.exponential(0.05, (3, 20)) + rng.normal(0, shared, (3, 1))
    return np.linspace(0.6, 1, 20) - losses


@pytest.mark.parametrize("shared", [0, 0.02])
def test_the_intervals_cover_the_truth_with_three_seeds(shared):
    rng, tasks, covered = np.random.default_rng(0), list(map(str, range(20))), []
    about = {"package_version": "", "learner": "", "digests": ("", ""), "seasons": 100}
    results = BenchmarkResults(track="online", tasks=tasks, seeds=[0, 1, 2], **about)
    results.runs = [BenchmarkRun(task=task, seed=seed) for seed in range(3) for task in tasks]
    for _ in range(400):
        for run, score in zip(results.runs, drawn(rng, shared).flat, strict=True):
            run.score = score
        low, high = results.interval
        least, most = probability_of_improvement(results.scores(), drawn(rng, shared))[1]
        covered.append((low < 0.75 < high, least < 0.5 < most))
    of_the_mean, of_the_probability = np.mean(covered, axis=0)
    assert of_the_mean == pytest.approx(0.95, abs=0.03) and of_the_probability > 0.92
