"""From a policy's rows to actions. A rival does this at every step, so it takes few passes."""

import numpy as np

from duopoly_env.compiling import kernel
from duopoly_env.user_agents.answers import SUM_TOLERANCE, check_chances, check_scores

_LEAST_TOTAL = 1e-20  # of a row's exponentials; below it, a float32 loses the smaller ones
_MEND = ". If they are logits, pass logits=True"


def highest(scores: np.ndarray) -> np.ndarray:
    """The action with the highest score in each row."""
    best = scores.argmax(axis=1)  # which takes NaN for the highest
    if not _are_finite(scores, best):
        check_scores(scores)
    return best


def as_shares(rows: np.ndarray, logits: bool) -> np.ndarray:
    """Each row's chances."""
    if not logits:
        return rows / check_chances(rows, _MEND)[:, None]
    check_scores(rows)
    weights = np.exp(rows - rows.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def drawn(rows: np.ndarray, logits: bool, rng: np.random.Generator) -> np.ndarray:
    """An action for each row, drawn by its chances."""
    actions, luck = np.empty(len(rows), np.int64), rng.random(len(rows))
    sums = np.empty(rows.shape[1])
    weights, least, most = rows, 1 - SUM_TOLERANCE, 1 + SUM_TOLERANCE
    if logits:
        with np.errstate(all="ignore"):
            weights, least, most = np.exp(rows), _LEAST_TOTAL, np.inf
    if not _draw(weights, least, most, luck, sums, actions):  # a bad answer, or very large logits
        _draw(as_shares(rows, logits), 0.0, np.inf, luck, sums, actions)
    return actions


@kernel
def _are_finite(scores: np.ndarray, actions: np.ndarray) -> bool:
    finite = True
    for row, action in enumerate(actions):
        finite &= abs(scores[row, action]) < np.inf
    return finite


@kernel
def _draw(
    weights: np.ndarray,
    least: float,
    most: float,
    luck: np.ndarray,
    sums: np.ndarray,
    actions: np.ndarray,
) -> bool:
    """Draw in proportion to each row's weights, unless one is negative or a sum is out of range."""
    for row in range(len(weights)):
        total, negative = 0.0, False
        for action in range(weights.shape[1]):
            total += weights[row, action]
            sums[action] = total
            negative |= weights[row, action] < 0
        if negative or not least < total < most:
            return False
        target, passed = luck[row] * total, 0
        for action in range(weights.shape[1] - 1):  # without a branch, which would be mispredicted
            passed += sums[action] <= target
        actions[row] = passed
    return True
