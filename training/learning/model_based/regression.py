"""The posterior of one shape's parameters and of the departures from it.

It is a normal distribution, found by Gauss-Newton steps. As in a variational fit, a group's mean
sales are averaged over that distribution. Laplace's approximation would leave too much hope for a
price at which nothing has sold.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from training.learning.model_based.departures import OF_TIME, SPREADS
from training.learning.model_based.shapes import Scaled, Shape

MOST_VARIANCE = 1.5
"""Of the logarithm of a rate. Far from the fit, its linear form cannot be trusted."""

_FLOOR = 1e-3  # of the typical rate, so that no sale is impossible
_FIRMNESS = 2.0  # the number of well-measured terms that count as much as a family's usual spread
_STEP, _LONGEST_STEP = 1e-3, 1.5  # in a parameter: for its derivative, and in the search
_MOST_STEPS = 40
_ENOUGH, _SETTLED = 0.3, 0.3  # the search ends if the deviance and the spreads change by less


class Design(NamedTuple):
    """Some offers, as a regression reads them.

    Attributes:
        scaled: For the shape.
        terms: The departures, by [offer, term].
        family: By term, its place in `SPREADS`.
        typical: The rate that a shape's is a multiple of.
    """

    scaled: Scaled
    terms: np.ndarray
    family: np.ndarray
    typical: float


class Regression:
    """One shape's posterior. It starts as the prior, and each fit goes on from the last.

    Attributes:
        mean: Of the shape's parameters, and then of the terms' weights.
        root: A matrix `R` such that their covariance is `R Rᵀ`.
        evidence: The logarithm of the chance of the shape and the sales, but for a constant.
    """

    def __init__(self, shape: Shape, family: np.ndarray) -> None:
        self._shape, self._family = shape, family
        slack = [1 if name in OF_TIME else shape.slack for name in SPREADS]
        self._usual = self._variances = (np.array([*SPREADS.values()]) * slack) ** 2
        self.mean, self.root = np.zeros(shape.parameters + len(family)), np.diag(self._prior**0.5)
        self.evidence = np.log(shape.chance)

    @property
    def _prior(self) -> np.ndarray:
        """The prior's variances."""
        return np.r_[np.ones(self._shape.parameters), self._variances[self._family]]

    def linearised(self, design: Design) -> tuple[np.ndarray, np.ndarray]:
        """The rates at the mean, and the slopes of their logarithms, by [offer, parameter]."""
        count = self._shape.parameters
        logs = self._shaped(self.mean[:count] + _STEP * np.eye(count + 1, count, -1), design)
        slopes = np.hstack([(logs[1:] - logs[0]).T / _STEP, design.terms], dtype=design.terms.dtype)
        return np.exp(logs[0] + design.terms @ self.mean[count:].astype(slopes.dtype)), slopes

    def rates(self, design: Design, vector: np.ndarray) -> np.ndarray:
        """By offer, at these parameters and weights."""
        count = self._shape.parameters
        return np.exp(self._shaped(vector[None, :count], design)[0] + design.terms @ vector[count:])

    def fit(
        self, design: Design, sales: np.ndarray, durations: sparse.csr_array, dispersion: float
    ) -> None:
        """Go on to the posterior of some groups' sales. `durations` is by [group, offer]."""
        lift = np.ones(len(sales))  # of each group's mean over its median

        def deviance(vector: np.ndarray, rates: np.ndarray) -> float:
            medians = durations @ rates
            misfit = 2 * (medians * lift - sales * np.log(medians)).sum() / dispersion
            return misfit + vector**2 @ (1 / self._prior)

        for number in range(_MOST_STEPS):
            rates, slopes = self.linearised(design)
            medians = durations @ rates
            slopes = durations @ (slopes * rates[:, None]) / medians[:, None]
            weighted = slopes * np.sqrt(medians * lift / dispersion)[:, None]
            factor = linalg.cholesky(weighted.T @ weighted + np.diag(1 / self._prior))
            self.root = linalg.lapack.dtrtri(factor)[0]
            lift = np.exp(variances(slopes, self.root) / 2)
            gradient = (sales - medians * lift) @ slopes / dispersion - self.mean / self._prior
            step = self.root @ (gradient @ self.root)
            step /= max(abs(step).max() / _LONGEST_STEP, 1)
            before = best = deviance(self.mean, rates)
            for trial in self.mean + step / 3.0 ** np.arange(5)[:, None]:
                if (found := deviance(trial, self.rates(design, trial))) < before:
                    self.mean, best = trial, found
                    break
            self.evidence = self._evidence(best) + (medians * lift) @ np.log(lift) / dispersion
            if self._revise_spreads() < _SETTLED and before - best < _ENOUGH and number:
                break

    def _evidence(self, deviance: float) -> float:
        ratios = self._usual / self._variances
        surprise = _FIRMNESS * (ratios - np.log(ratios) - 1).sum()
        narrowing = np.log(self.root.diagonal() ** 2 / self._prior).sum()
        return np.log(self._shape.chance) + (narrowing - deviance - surprise) / 2

    def _revise_spreads(self) -> float:
        """MacKay's update of each family's variance. Returns the most that a logarithm moved."""
        terms = slice(self._shape.parameters, None)
        measured = 1 - ((self.root**2).sum(axis=1) / self._prior)[terms]
        squares, counts = (np.bincount(self._family, x) for x in (self.mean[terms] ** 2, measured))
        before = self._variances
        self._variances = (squares + _FIRMNESS * self._usual) / (counts + _FIRMNESS)
        return abs(np.log(self._variances / before)).max()

    def _shaped(self, parameters: np.ndarray, design: Design) -> np.ndarray:
        with np.errstate(all="ignore"):  # the search may try anything, and then turns back
            logs = self._shape.log_rates(
                parameters.T[..., None].astype(design.terms.dtype), design.scaled
            )
            return np.log((np.exp(logs) + _FLOOR) * design.typical)


def variances(slopes: np.ndarray, root: np.ndarray) -> np.ndarray:
    """Of each row's logarithm, as far as they can be trusted."""
    spread = slopes @ root.astype(slopes.dtype)
    return np.einsum("ij,ij->i", spread, spread).clip(max=MOST_VARIANCE)
