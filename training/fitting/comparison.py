"""Compare the kinds of demand on rows that they were not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from training.fitting.estimation import DemandEstimate, improve
from training.fitting.sales_log import SalesLog

FOLDS = 5


@dataclass(frozen=True)
class HeldOutScore:
    """How well one kind of demand predicts sales that it was not fitted to.

    Attributes:
        kind: The kind of demand.
        deviance: The mean deviance of a held-out row, from a Poisson mean that fits it
            perfectly. Lower is better.
        excess: How far that is above the best kind's.
        stderr: The standard error of the excess.
    """

    kind: str
    deviance: float
    excess: float
    stderr: float


def compare(estimates: Sequence[DemandEstimate], log: SalesLog) -> tuple[list[HeldOutScore], str]:
    """The scores of a five-fold cross-validation, best first, and what was held out."""
    choices = {
        "seasons": log.season_index,
        "periods": np.floor(log.start),
        "rows": range(len(log.sales)),
    }
    groups = {name: np.unique(key, return_inverse=True)[1] for name, key in choices.items()}
    held_out, group = next((name, g) for name, g in groups.items() if g.max() + 1 >= FOLDS)
    count = group.max() + 1
    fold = np.random.default_rng(0).permutation(count)[group] % FOLDS

    by_group = {e.model.kind: np.bincount(group, _deviances(e, log, fold)) for e in estimates}
    ranked = sorted(by_group, key=lambda kind: by_group[kind].sum())
    scores = []
    for kind in ranked:
        excess = by_group[kind] - by_group[ranked[0]]
        sums = by_group[kind].sum(), excess.sum(), excess.std(ddof=1) * np.sqrt(count)
        scores.append(HeldOutScore(kind, *(float(total / len(group)) for total in sums)))
    return scores, held_out


def _deviances(found: DemandEstimate, log: SalesLog, fold: np.ndarray) -> np.ndarray:
    """Each row's deviance under the fit to the other folds."""
    result = np.empty(len(fold))
    least = 1e-6 * log.sales.mean() + 1e-12  # one sale that was thought impossible must not decide
    for number in range(FOLDS):
        held = log.take(fold == number)
        vector = improve(found, log.take(fold != number), tolerance=1e-3).vector
        means = np.maximum(found.model.means(vector, held), least)
        result[fold == number] = found.model.distribution(vector).deviances(held, means)
    return result
