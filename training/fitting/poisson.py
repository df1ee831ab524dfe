"""Poisson sales that a stock cuts short: `sales = min(demand, stock)`."""

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, xlogy

from training.fitting.sales_log import SalesLog


class Poisson:
    """The likelihood of each row of a log, given its mean demand."""

    def deviances(self, log: SalesLog, means: np.ndarray) -> np.ndarray:
        """For each row, twice the log-likelihood that is lost against its own best mean.

        A row that sold out has the likelihood `P(demand ≥ stock)`, which is at best 1.
        """
        result = 2 * (xlogy(log.sales, log.sales / means) - log.sales + means)
        out = log.sold_out
        result[out] = -2 * _log_tail(log.sales[out], means[out])
        return result

    def derivatives(self, log: SalesLog, means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slope of a row's log-likelihood in the log of its mean, and minus the curvature."""
        slope, weight, out = log.sales - means, means.copy(), log.sold_out
        stock, mean = log.sales[out], means[out]
        slope[out] = stock * np.exp(_log_pmf(stock, mean) - _log_tail(stock, mean))
        weight[out] = np.clip(slope[out] * (slope[out] + mean - stock), 0, mean)
        return slope, weight

    def moments(self, log: SalesLog, means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of each row's sales."""
        expected, variance = means.copy(), means.copy()
        near = log.stock < means + 8 * np.sqrt(means) + 8
        stock, mean = log.stock[near], means[near]
        below = [
            np.where(stock > k, gammaincc(np.maximum(stock - k, 1e-9), mean), 0) for k in range(3)
        ]
        # These are the moments of the stock that is left, which stay exact where that is mostly 0.
        left = stock * below[0] - mean * below[1]
        square = stock**2 * below[0] - (2 * stock - 1) * mean * below[1] + mean**2 * below[2]
        expected[near], variance[near] = stock - left, np.maximum(square - left**2, 0)
        return expected, variance


def _log_pmf(count: np.ndarray, mean: np.ndarray) -> np.ndarray:
    return xlogy(count, mean) - mean - gammaln(count + 1)


def _log_tail(count: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """`log P(demand ≥ count)`. Where that underflows, the tail is summed as a geometric series."""
    with np.errstate(all="ignore"):
        tail = gammainc(count, mean)
        far = _log_pmf(count, mean) - np.log1p(-mean / (count + 1))
        return np.where(tail > 1e-280, np.log(tail), far)
