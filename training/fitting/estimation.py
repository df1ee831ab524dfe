"""Maximum likelihood by Fisher scoring, and the standard errors.

Each step needs only the gradient and the information matrix, which are sums over the rows. So a
long log takes a handful of passes, and little memory.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import expit

from training.fitting.kinds import CAPPED
from training.fitting.model import Model
from training.fitting.negative_binomial import POWERS, NegativeBinomial
from training.fitting.sales_log import SalesLog

SAMPLE_ROWS = 20_000

_MOST_VISITS = 1_500_000  # of rows, in all the steps of one search
_MOST_STEPS = 200
_CLEAR_GAIN = 10  # in deviance over dispersion: chance gives it once in 600 times
_CLEAR_NOISE = 5.4  # in deviance: Poisson sales give it once in 100 times
_LEAST_VARIANCE = 0.01  # else one unlikely sale would outweigh thousands of rows in the dispersion


class DemandEstimate(NamedTuple):
    """A model's best vector, which entries were searched, and whether the search came to rest."""

    model: Model
    vector: np.ndarray
    free: np.ndarray
    converged: bool = False


class Precision(NamedTuple):
    """How well an estimate fits, and how well it is known.

    Attributes:
        stderr: For each entry of the model's scaled vector. It is NaN where there is none.
        dispersion: Pearson's statistic over its degrees of freedom, which is 1 for Poisson sales.
            Rows whose sales are all but certain count for less. For negative binomial sales it is
            the mean row's variance of demand over its mean.
        dispersion_stderr: How far that would stray from 1 by chance.
        expected: Each row's mean sales, given its stock.
    """

    stderr: np.ndarray
    dispersion: float
    dispersion_stderr: float
    expected: np.ndarray


def sample(log: SalesLog) -> SalesLog:
    """The log, or as many random rows of a long one as make a quick fit. It is always the same."""
    if len(log.sales) <= SAMPLE_ROWS:
        return log
    return log.take(np.random.default_rng(0).choice(len(log.sales), SAMPLE_ROWS, replace=False))


def estimate(model: Model, log: SalesLog) -> DemandEstimate:
    """Search from the model's start."""
    free = _identified(model.derivatives(model.start, log)[1], ~model.pinned)
    found = improve(DemandEstimate(model, model.start, free), log)
    if model.kind in CAPPED and model.lists:
        raised = improve(
            found._replace(free=free | (np.arange(len(free)) == model.scale_index)), log
        )
        before, after = (model.deviance(each.vector, log) for each in (found, raised))
        if before - after > _CLEAR_GAIN * max(after / len(log.sales), 1):
            return raised
    return found


def with_noise(found: DemandEstimate, power: int, log: SalesLog) -> DemandEstimate:
    """Go on from a Poisson estimate to the negative binomial one."""
    vector, free = found.vector.copy(), found.free.copy()
    excess = max(precision(found, log).dispersion - 1, 0.05)
    vector[-1], free[-1] = min(np.log(excess), found.model.high[-1] - 7), True
    return improve(DemandEstimate(found.model.noisier(power), vector, free), log)


def needed_noise(found: DemandEstimate, log: SalesLog) -> int | None:
    """The power of the best negative binomial, if it clearly beats this Poisson estimate."""
    if precision(found, log).dispersion <= 1:
        return None
    noisy = {power: with_noise(found, power, log) for power in POWERS}
    deviances = {power: each.model.deviance(each.vector, log) for power, each in noisy.items()}
    best = min(deviances, key=deviances.__getitem__)
    clear = found.model.deviance(found.vector, log) - deviances[best] > _CLEAR_NOISE
    return best if clear else None


def often_sold_out(log: SalesLog) -> bool:
    """Whether so many rows sold out that the spread of demand matters to its mean.

    A misjudged row moves an estimate by about 1 / √rows of its standard error.
    """
    return bool(log.sold_out.sum() > np.sqrt(len(log.sales)) / 10)


def extend(found: DemandEstimate, log: SalesLog) -> DemandEstimate:
    """Go on from a sample's estimate to that of the whole log, which may identify more."""
    model = found.model
    if len(log.sales) <= SAMPLE_ROWS:
        return found
    if not (found.free | model.pinned).all():
        information = model.derivatives(model.start, log)[1]
        found = found._replace(free=_identified(information, found.free | ~model.pinned))
    return improve(found, log)


def improve(found: DemandEstimate, log: SalesLog, tolerance: float = 1e-6) -> DemandEstimate:
    """Take damped steps within the bounds, until one gains less deviance than the tolerance."""
    model, vector, rows, damping = found.model, found.vector, len(log.sales), 1e-6
    deviance = model.deviance(vector, log)
    for _ in range(min(_MOST_STEPS, max(_MOST_VISITS // rows, 6))):
        gradient, information = model.derivatives(vector, log)
        blocked = np.where(gradient < 0, vector <= model.low, vector >= model.high)
        moving = np.flatnonzero(found.free & ~blocked)
        curvature = information[np.ix_(moving, moving)]
        ridge = np.eye(len(moving)) * (information.diagonal().max() + 1e-12)
        enough = tolerance * max(deviance / rows, 1) * max(rows / 1000, 1)
        while True:
            step = np.zeros_like(vector)
            step[moving] = linalg.lstsq(curvature + damping * ridge, gradient[moving])[0]
            trial = np.clip(vector + step * model.unit, model.low, model.high)
            gain = deviance - model.deviance(trial, log)
            if gain > 0 or not gradient @ step > enough:
                break
            damping *= 10
        if gain > 0:
            vector, deviance = trial, deviance - gain
        if not gain > enough and not gradient @ step > enough:
            return DemandEstimate(model, vector, found.free, converged=True)
        damping = max(damping / 10, 1e-14) if gain > gradient @ step / 4 else damping * 3
    return DemandEstimate(model, vector, found.free)


def precision(found: DemandEstimate, log: SalesLog) -> Precision:
    """The standard errors. For Poisson sales, a dispersion over 1 widens them by its root."""
    means = found.model.means(found.vector, log)
    distribution, stderr = found.model.distribution(found.vector), _stderr(found, log)
    if isinstance(distribution, NegativeBinomial):
        if len(log.sales) <= SAMPLE_ROWS:  # a longer log leaves no doubt that matters
            stderr = _allow_for_other_power(found, stderr, log)
        dispersion = 1 + float(distribution.excess(means).mean())
        by_chance = (dispersion - 1) * stderr[-1]
        return Precision(stderr, dispersion, by_chance, distribution.expected_sales(log, means))
    expected, variance = distribution.moments(log, means)
    scale = np.maximum(variance, _LEAST_VARIANCE)
    freedom = max((variance / scale).sum() - found.free.sum(), 1)
    dispersion = ((log.sales - expected) ** 2 / scale).sum() / freedom
    by_chance = np.sqrt(((2 * variance**2 + variance) / scale**2).sum()) / freedom
    stderr *= np.sqrt(max(dispersion, 1))
    return Precision(stderr, float(dispersion), float(by_chance), expected)


def _stderr(found: DemandEstimate, log: SalesLog) -> np.ndarray:
    """From the inverse of the information matrix."""
    model, vector = found.model, found.vector
    information = model.derivatives(vector, log)[1]
    known = _identified(information, found.free)
    size = np.sqrt(information.diagonal()[known])
    inverse = linalg.pinvh(information[np.ix_(known, known)] / np.outer(size, size))
    slopes = (model.scaled(vector)[1] * model.unit)[:, known] / size
    stderr = np.sqrt(((slopes @ inverse) * slopes).sum(axis=1).clip(0))
    stderr[~(known | model.pinned) | ~model.seen] = np.nan
    return stderr


def _allow_for_other_power(found: DemandEstimate, stderr: np.ndarray, log: SalesLog) -> np.ndarray:
    """Add the error that the wrong power of the noise would cause, times the chance of that."""
    model, (power,) = found.model, set(POWERS) - {found.model.noise_power}
    other = improve(found._replace(model=model.noisier(power)), log, tolerance=1e-3)
    chance = expit(
        (model.deviance(found.vector, log) - other.model.deviance(other.vector, log)) / 2
    )
    if chance < 1e-3:
        return stderr
    shift = model.scaled(other.vector)[0] - model.scaled(found.vector)[0]
    if_wrong = np.fmax(_stderr(other, log), stderr) ** 2 + shift**2
    return np.sqrt((1 - chance) * stderr**2 + chance * if_wrong)


def _identified(information: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """The candidates whose effect on the rates is not that of some earlier ones together."""
    left, result = information.copy(), np.zeros_like(candidates)
    least = 1e-10 * information.diagonal() + 1e-14 * information.diagonal().max()
    for entry in np.flatnonzero(candidates):
        if left[entry, entry] > least[entry]:
            result[entry] = True
            left -= np.outer(left[entry], left[entry] / left[entry, entry])
    return result
