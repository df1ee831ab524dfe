"""The mean of a policy over many rounds.

In self-play, the two policies chase each other's weaknesses, and so circle round an equilibrium.
Their means are nearer to it than either is in any one round.
"""

import numpy as np


class AveragePolicy:
    """The mean of tables of chances that have the shape of this one."""

    def __init__(self, like: np.ndarray) -> None:
        self._sums = np.zeros(like.shape, np.float32)

    def arrays(self) -> dict[str, np.ndarray]:
        """All that it has learnt. Writing into these restores it."""
        return {"sums": self._sums}

    def add(self, chances: np.ndarray) -> None:
        """Count one more table."""
        self._sums += chances

    def chances(self) -> np.ndarray | None:
        """The mean as a new read-only table, or None if none has been added."""
        totals = self._sums.sum(axis=-1, keepdims=True)
        if not totals.any():
            return None
        mean = self._sums / totals
        mean.setflags(write=False)
        return mean
