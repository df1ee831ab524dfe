"""Sales that are noisier than Poisson, and that a stock cuts short: `sales = min(demand, stock)`.

How much demand a sold-out row hides depends on how far demand spreads. A Poisson fit then puts too
little demand into those rows, which are mostly the cheap ones, and so finds too flat a slope.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln, gammaln, xlogy

from training.fitting.sales_log import SalesLog

POWERS = 2, 1
"""Of the mean, in the variance: 2 if some periods are busier, and 1 if customers buy several."""

_STEP = 1e-3  # in a logarithm, for the derivatives


class NegativeBinomial(NamedTuple):
    """Demand with the variance `mean + noise · mean ** power`."""

    noise: float
    power: int

    def excess(self, means: np.ndarray) -> np.ndarray:
        """How far each row's variance over its mean is above 1."""
        return self.noise * means ** (self.power - 1)

    def deviances(self, log: SalesLog, means: np.ndarray) -> np.ndarray:
        """On the scale of `Poisson.deviances`, so that the two can be compared."""
        sales = log.sales
        best = np.where(log.sold_out, 0, xlogy(sales, sales) - sales - gammaln(sales + 1))
        return 2 * (best - self._log_likelihoods(log, means))

    def derivatives(self, log: SalesLog, means: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each row's slopes and minus its curvatures, in the logs of the mean and of the noise.

        The first two are those of `Poisson.derivatives`. Then come the same two for the noise, and
        minus the mixed derivative.
        """

        def at(mean_steps: int, noise_steps: int) -> np.ndarray:
            moved = self._replace(noise=self.noise * np.exp(noise_steps * _STEP))
            return moved._log_likelihoods(log, means * np.exp(mean_steps * _STEP))

        here, more, less, noisier, calmer = at(0, 0), at(1, 0), at(-1, 0), at(0, 1), at(0, -1)
        return (
            (more - less) / (2 * _STEP),
            (2 * here - more - less) / _STEP**2,
            (noisier - calmer) / (2 * _STEP),
            (2 * here - noisier - calmer) / _STEP**2,
            (more + noisier - here - at(1, 1)) / _STEP**2,
        )

    def expected_sales(self, log: SalesLog, means: np.ndarray) -> np.ndarray:
        """The mean of each row's sales."""
        result, limited = means.copy(), np.isfinite(log.stock)
        stock, mean = log.stock[limited], means[limited]
        excess = self.excess(mean)
        shape, chance = mean / excess, excess / (1 + excess)
        hidden = np.where(stock > 1, betainc(np.maximum(stock - 1, 1e-9), shape + 1, chance), 1)
        result[limited] = mean * (1 - hidden) + stock * betainc(stock, shape, chance)
        return result

    def _log_likelihoods(self, log: SalesLog, means: np.ndarray) -> np.ndarray:
        """Where the chance of selling out underflows, that of just the stock stands for it."""
        sales, out, excess = log.sales, log.sold_out, self.excess(means)
        shape, chance = means / excess, excess / (1 + excess)
        ways = -betaln(shape, sales + 1) - np.log(shape + sales)
        result = ways + xlogy(sales, chance) - shape * np.log1p(excess)
        tail = betainc(sales[out], shape[out], chance[out])
        result[out] = np.log(tail, out=result[out], where=tail > 1e-280)
        return result
