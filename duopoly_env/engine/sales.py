"""The pmf of an interval's sales (equation 1), and draws from it."""

import math

import numpy as np

from duopoly_env.compiling import inlined, kernel

TAIL = 1e-12
"""Solvers cut a Poisson pmf where less than this probability remains. Draws are not cut."""

_ROUNDING = 1e-9
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _next_term(term: float, mean: float, count: int) -> float:
    """The Poisson probability of `count`, given that of `count − 1`."""
    if term > 1e-290:
        return term * (mean / count)
    return _term(mean, count)  # `term` underflowed


@kernel
def _term(mean: float, count: int) -> float:
    return math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))


@kernel
def sales_pmf(mean: float, bernoulli: bool, stock: int, pmf: np.ndarray) -> int:
    """Write the probabilities of selling 0, 1, … items out of `stock`, and return how many.

    The last one takes all that remains, so they sum to one.
    """
    if bernoulli and stock > 0:
        pmf[0], pmf[1] = 1 - mean, mean
        return 2
    count, term, remaining = 0, math.exp(-mean), 1.0
    while count < stock:
        following = _next_term(term, mean, count + 1)
        if following < TAIL * (1 - mean / (count + 2)):  # a geometric series bounds the tail
            break
        pmf[count] = term
        count, term, remaining = count + 1, following, remaining - term
    pmf[count] = max(remaining, 0.0)
    return count + 1


def pmf_length(mean: float, bernoulli: bool, stock: int) -> int:
    """The most terms that `sales_pmf` writes for any mean up to `mean`."""
    return sales_pmf(float(mean), bernoulli, stock, np.empty(stock + 1))


@inlined
def draw_sales(mean: float, bernoulli: bool, stock: int, luck: float) -> int:
    """The sales at a quantile `luck` of at least 1 − Λ. A higher mean never sells less.

    Poisson sales are the number of partial sums of 1 + Λ + Λ²/2 + … that `luck · exp(Λ)` reaches.
    For Λ ≤ 1, four terms bound exp(Λ) so closely that both bounds nearly always give that number.
    """
    if bernoulli:
        return 1
    square = mean * mean
    sums = 1.0, 1 + mean, 1 + mean + square / 2
    low = luck * (sums[2] + square * mean * (1 / 6)) - _ROUNDING
    high = low + square * square * (1 / 19) + 2 * _ROUNDING
    least, most = (low >= sums[0]) + (low >= sums[1]), (high >= sums[0]) + (high >= sums[1])
    if (least == most) & (high < sums[2]) & (mean <= 1):
        return min(least, stock)
    return _invert_poisson(mean, stock, luck)


@kernel
def _invert_poisson(mean: float, stock: int, luck: float) -> int:
    count, term = 0, math.exp(-mean)
    if term == 0:  # and so is every term up to 39 standard deviations below the mean
        count = int(min(max(mean - 39 * math.sqrt(mean), 0.0), stock))
    while luck >= term and count < stock and (term > 0 or count < mean):
        luck -= term
        count += 1
        term = _next_term(term, mean, count)
    return count


@inlined
def random_bits(key: np.uint64, index: int) -> np.uint64:
    """Entry `index` of the SplitMix64 stream that starts at `key`."""
    bits = key + np.uint64(index + 1) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(key: np.uint64, index: int) -> float:
    """Entry `index` of a stream, as a number in [0, 1)."""
    return float(np.int64(random_bits(key, index) >> np.uint64(11))) * 2.0**-53
