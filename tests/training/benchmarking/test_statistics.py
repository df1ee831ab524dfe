import numpy as np
import pytest
from scipy import stats

from training.benchmarking.statistics import (
    bootstrap_interval,
    interquartile_mean,
    performance_profile,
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
