"""Means and covariances of more seasons than are kept in memory."""

from collections.abc import Sequence

import numpy as np

_ROUNDING = 1e-7  # a column that varies by less than this part of its mean is a constant


class RunningMoments:
    """Running statistics of some columns."""

    def __init__(self, columns: int) -> None:
        self.count, self.mean = 0, np.zeros(columns)
        self._products = np.zeros((columns, columns))

    def add(self, rows: np.ndarray) -> None:
        """Take in values by [season, column]."""
        total, mean = self.count + len(rows), rows.mean(axis=0)
        shift, centred = mean - self.mean, rows - mean
        self._products += np.einsum("ij,ik->jk", centred, centred)
        self._products += np.outer(shift, shift) * (self.count * len(rows) / total)
        self.count, self.mean = total, self.mean + shift * (len(rows) / total)

    @property
    def covariance(self) -> np.ndarray:
        """The sample covariance."""
        return self._products / (self.count - 1)

    @property
    def std(self) -> np.ndarray:
        """Each column's sample standard deviation."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def stderr(self) -> np.ndarray:
        """The standard error of each column's mean."""
        return self.std / np.sqrt(self.count)

    def controlled_mean(self, known: float) -> tuple[float, float]:
        """The first column's mean and its error, by regression on the second, of a known mean."""
        (own, shared), (_, control) = self._products
        if control <= self.count * (_ROUNDING * known) ** 2:
            return self.mean[0], self.stderr[0]
        slope, miss = shared / control, self.mean[1] - known
        variance = max(own - slope * shared, 0) / (self.count - 2)
        return self.mean[0] - slope * miss, np.sqrt(variance * (1 / self.count + miss**2 / control))


def interval(mean: float, samples: Sequence[float] | np.ndarray) -> tuple[float, float]:
    """The 95% interval, by Student's t, around the mean of independent samples."""
    from scipy.special import stdtrit

    count = len(samples)
    reach = float(stdtrit(count - 1, 0.975) * np.std(samples, ddof=1) / np.sqrt(count))
    return mean - reach, mean + reach
