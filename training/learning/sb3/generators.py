"""Stable-Baselines3 draws from the global generators. Here each learner has a set of its own."""

# ruff: noqa: NPY002

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch


class Generators:
    """States for the global generators of `random`, NumPy and PyTorch, made from one seed."""

    def __init__(self, seed: int) -> None:
        seed %= 2**32
        self._states: tuple[Any, ...] = (
            random.Random(seed).getstate(),
            np.random.RandomState(seed).get_state(),
            torch.Generator().manual_seed(seed).get_state(),
        )

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Put them in place of the caller's, which are back as they were after the block."""
        callers = _exchange(self._states)
        try:
            yield
        finally:
            self._states = _exchange(callers)


def _exchange(states: tuple[Any, ...]) -> tuple[Any, ...]:
    before = random.getstate(), np.random.get_state(), torch.get_rng_state()
    random.setstate(states[0])
    np.random.set_state(states[1])
    torch.set_rng_state(states[2])
    return before
