"""Sums and the like over groups of rows."""

import numpy as np


def group_by(keys: list[np.ndarray]) -> np.ndarray:
    """A number from 0 for each row, the same where all the keys are."""
    group = np.zeros(len(keys[0]), int)
    for key in keys:
        distinct, index = np.unique(key, return_inverse=True)
        group = np.unique(group * len(distinct) + index, return_inverse=True)[1]
    return group


def sum_before(amounts: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each row, the sum over the earlier rows of its group."""
    order, before = np.argsort(group, kind="stable"), np.empty_like(amounts)
    before[order] = np.cumsum(amounts[order]) - amounts[order]
    return np.round(before - least(before, group)[group], 6)


def least(amounts: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each group, its least amount."""
    result = np.full(group.max() + 1, np.inf)
    np.minimum.at(result, group, amounts)
    return result
