"""The sums and the tie rule that all solvers share."""

import math
from typing import Any

import numpy as np

from duopoly_env.compiling import inlined

TIE = 1e-9


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start at a cache line, so that wide loads do not straddle two."""
    size = math.prod(shape)
    room = np.zeros(size + 8)
    start = -room.__array_interface__["data"][0] % 64 // 8
    return room[start : start + size].reshape(shape)


@inlined
def clear(array: np.ndarray) -> None:
    """Fill with zeros, in a loop that the compiler can widen."""
    for index in range(len(array)):
        array[index] = 0.0


@inlined
def is_as_good(value: Any, best: Any) -> Any:
    """The tie rule. Offered prices from the highest down, it keeps the lowest of the best."""
    return value >= best - TIE * abs(best)


@inlined
def add_shifted(
    out: np.ndarray, weights: np.ndarray, source: np.ndarray, start: int, stride: int
) -> None:
    """`out[k] += Σ weights[i] · source[start + k − i · stride]`: an expectation over one stock.

    Four terms at once save loads and stores of `out`.
    """
    whole = len(weights) - len(weights) % 4
    for i in range(0, whole, 4):
        at = start - i * stride
        a, b, c = source[at:], source[at - stride :], source[at - 2 * stride :]
        d = source[at - 3 * stride :]
        wa, wb, wc, wd = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for k in range(len(out)):
            out[k] = out[k] + wa * a[k] + wb * b[k] + wc * c[k] + wd * d[k]
    for i in range(whole, len(weights)):
        weight, shifted = weights[i], source[start - i * stride :]
        for k in range(len(out)):
            out[k] += weight * shifted[k]


@inlined
def capped_moment(pmf: np.ndarray, power: int, factor: float, out: np.ndarray) -> None:
    """`out[stock] = factor · E[min(stock, sales) ** power]`, for a power of 1 or 2."""
    out[0], moment, at_least = 0.0, 0.0, 1.0
    for stock in range(1, len(out)):
        at_least = at_least - pmf[stock - 1] if stock < len(pmf) else 0.0
        moment += at_least * (1 if power == 1 else 2 * stock - 1)
        out[stock] = factor * moment
