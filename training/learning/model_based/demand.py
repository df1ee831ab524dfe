"""Estimate the demand from a firm's own sales, by maximum likelihood.

Every kind that `fit` knows is tried, with multipliers for the time if the sales call for them, and
the Bayesian information criterion chooses.
"""

import math

import numpy as np
from scipy.special import xlogy

from duopoly_env.markets import Demand
from training.fitting import PARAMETERS, Model, SalesLog, estimate
from training.learning.model_based.periods import Lengths, Periods

_MOST_MULTIPLIERS = 12


class _GroupModel(Model):
    """The likelihood of the groups' sales under one kind of demand."""

    def __init__(self, kind: str, periods: Periods, lengths: Lengths) -> None:
        self._periods, (self._group, self.log) = periods, periods.groups(lengths)
        super().__init__(kind, self.log, periods.setting, lengths)

    def means(
        self, vector: np.ndarray, log: SalesLog, times: np.ndarray | None = None
    ) -> np.ndarray:
        means = np.bincount(self._group, self._periods.means(self.demand(vector)).sum(axis=0))
        return np.clip(means[log.season], 1e-200, 1e100)


def estimate_demand(periods: Periods) -> Demand:
    """The demand that best explains the sales, of which there must be some."""
    penalty = math.log(1 + periods.log.sales.sum())  # for each parameter
    steady = _best_kind(periods, {}, penalty)
    lengths = _multipliers_needed(periods, steady, penalty)
    return _best_kind(periods, lengths, penalty) if lengths else steady


def _best_kind(periods: Periods, lengths: Lengths, penalty: float) -> Demand:
    criteria = {}
    for kind in PARAMETERS:
        model = _GroupModel(kind, periods, lengths)
        found = estimate(model, model.log)
        deviance = model.deviance(found.vector, model.log)
        criteria[model.demand(found.vector)] = deviance + penalty * found.free.sum()
    return min(criteria, key=criteria.__getitem__)


def _multipliers_needed(periods: Periods, demand: Demand, penalty: float) -> Lengths:
    """The list of multipliers that would best mend the demand, if any is worth its parameters."""
    horizon = periods.setting.horizon
    sales = np.bincount(periods.period, periods.log.sales, horizon)
    means = np.array([np.bincount(periods.period, half, horizon) for half in periods.means(demand)])

    def criterion(lengths: Lengths) -> float:
        entries, mended = periods.entries(lengths), means + 1e-100
        for _ in range(20):  # a period's sales are shared between its intervals by their means
            shared = np.bincount(entries.ravel(), (sales * mended / mended.sum(axis=0)).ravel())
            expected = np.bincount(entries.ravel(), mended.ravel())
            mended *= (shared[entries] + 1e-100) / expected[entries]
        return penalty * len(np.unique(entries)) - 2 * xlogy(sales, mended.sum(axis=0)).sum()

    counts = range(2, min(horizon, _MOST_MULTIPLIERS) + 1)
    return min([{}, *({key: n} for key in ("seasonality", "cycle") for n in counts)], key=criterion)
