"""A small network in NumPy, trained by Adam, so that the learner needs no PyTorch."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

_DECAYS = 0.9, 0.99  # Adam's, of the mean gradient and of its mean square


class Perceptron:
    """Layers of rectified linear units, and then a linear one. It starts with outputs near 0."""

    def __init__(self, sizes: list[int], rng: np.random.Generator) -> None:
        shapes = [(inputs + 1, outputs) for inputs, outputs in pairwise(sizes)]  # with the biases
        self._layers = [rng.normal(0, shape[0] ** -0.5, shape).astype("f4") for shape in shapes]
        self._layers[-1] /= 100
        self._moments = [np.zeros((2, *shape), "f4") for shape in shapes]
        self._steps = 0

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return self._activations(inputs)[-1]

    def climb(
        self,
        inputs: np.ndarray,
        slope: Callable[[np.ndarray], np.ndarray],
        rate: float,
        decay: float,
    ) -> None:
        """One step up an objective, less `decay` times half the sum of the squared weights.

        `slope` gives the objective's gradient in the outputs that it is shown.
        """
        *activations, outputs = self._activations(inputs)
        error, self._steps = slope(outputs), self._steps + 1
        first, second = (max(1 - kept, 1 / self._steps) for kept in _DECAYS)
        backwards = zip(self._layers[::-1], activations[::-1], self._moments[::-1], strict=True)
        for layer, given, (mean, square) in backwards:
            gradient = np.vstack([given.T @ error, error.sum(axis=0)]) - decay * layer
            error = (error @ layer[:-1].T) * (given > 0)
            mean += first * (gradient - mean)
            square += second * (gradient**2 - square)
            layer += rate * mean / (np.sqrt(square) + 1e-8)

    def _activations(self, inputs: np.ndarray) -> list[np.ndarray]:
        *hidden, last = self._layers
        found = [inputs]
        for layer in hidden:
            found.append(np.maximum(found[-1] @ layer[:-1] + layer[-1], 0))
        return [*found, found[-1] @ last[:-1] + last[-1]]
