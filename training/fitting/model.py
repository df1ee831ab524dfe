"""A kind of demand, with its multipliers, as a function of one vector of parameters."""

from copy import copy
from typing import Any, Self

import numpy as np
from scipy import sparse

from duopoly_env.markets import KINDS, Demand
from training.fitting.kinds import PARAMETERS, Parameter, Typical
from training.fitting.negative_binomial import NegativeBinomial
from training.fitting.poisson import Poisson
from training.fitting.rates import Setting, multiplier_entries, row_means, row_times
from training.fitting.sales_log import SalesLog

_STEP = 1e-7  # in a parameter's unit, for its derivative
_STEEP = 30  # the slope of the logarithm of a mean, in a parameter's unit
_BLOCK = 16_384  # rows whose derivatives are held at one time


class Model:
    """The likelihood of a log.

    The vector holds the kind's parameters, then the logarithm of the multipliers' scale, and then
    that of each multiplier before its list is scaled to a mean of 1. The scale, and in each list
    the entry with the most sales, are `pinned` at 0. So is an entry that has no rows.

    Sales are Poisson, unless the model comes from `noisier`. Only then does the vector's last entry
    count: the logarithm of how far a typical row's dispersion is above 1.

    Args:
        kind: One of `PARAMETERS`.
        log: The log that sets the parameters' starts and units.
        setting: The market's horizon, moves and highest price.
        lengths: The number of entries of "cycle" and of "seasonality", if they are fitted.
    """

    def __init__(self, kind: str, log: SalesLog, setting: Setting, lengths: dict[str, int]) -> None:
        self.kind, self.setting, self.lengths = kind, setting, lengths
        rate = log.sales.sum() / log.duration.sum()
        keyed = PARAMETERS[kind](Typical(rate, log.price.mean(), log.price.max()))
        multiplier = Parameter(0, low=-20, high=20, logarithmic=True)
        self.typical_sales, self.noise_power = log.sales.mean(), 0
        noise = Parameter(0, low=-7, high=7 + np.log1p(self.typical_sales), logarithmic=True)
        parameters = [*keyed.values(), *[multiplier] * (1 + sum(lengths.values())), noise]
        self.keys, self.scale_index = list(keyed), len(keyed)
        self.start, self.unit, self.low, self.high = np.array(parameters, float).T[:4]
        self.logarithmic = np.array([parameter.logarithmic for parameter in parameters])
        self.pinned, self.seen = np.zeros(len(parameters), bool), np.ones(len(parameters), bool)
        self.pinned[[self.scale_index, -1]] = True
        self.lists: dict[str, slice] = {}
        first, times = self.scale_index + 1, row_times(log, setting)
        for key, length in lengths.items():
            self.lists[key] = part = slice(first, first + length)
            entries = self._entries(key, log, times)
            self.seen[part] = np.bincount(entries, minlength=length) > 0
            self.pinned[first + np.bincount(entries, log.sales + 1e-9).argmax()] = True
            first += length
        self.pinned |= ~self.seen

    def noisier(self, power: int) -> Self:
        """The same demand, with negative binomial sales whose variance has this power."""
        model = copy(self)
        model.noise_power = power
        return model

    def distribution(self, vector: np.ndarray) -> Poisson | NegativeBinomial:
        """How sales spread round their mean."""
        if not (power := self.noise_power):
            return Poisson()
        return NegativeBinomial(np.exp(vector[-1]) / self.typical_sales ** (power - 1), power)

    def _entries(self, key: str, log: SalesLog, times: np.ndarray) -> np.ndarray:
        return multiplier_entries(key, self.lengths[key], log, times, self.setting.horizon)

    def scaled(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The vector with its lists scaled and the level in the first, and the Jacobian of that."""
        result, jacobian = vector.copy(), np.eye(len(vector))
        for number, part in enumerate(self.lists.values()):
            seen = part.start + np.flatnonzero(self.seen[part])
            weights = np.exp(vector[seen])
            result[seen] += (number == 0) * vector[self.scale_index] - np.log(weights.mean())
            jacobian[np.ix_(seen, seen)] -= weights / weights.sum()
            jacobian[seen, self.scale_index] = number == 0
        return result, jacobian

    def values(self, vector: np.ndarray) -> np.ndarray:
        """The values that the demand model's keys take."""
        scaled = self.scaled(vector)[0]
        return np.exp(scaled, out=scaled, where=self.logarithmic)

    def by_key(self, entries: list[Any]) -> dict[str, Any]:
        """Something for each entry of the vector, under the demand model's keys."""
        lists = {key: entries[part] for key, part in self.lists.items()}
        return dict(zip(self.keys, entries, strict=False)) | lists

    def demand(self, vector: np.ndarray) -> Demand:
        """The demand model."""
        return KINDS[self.kind](**self.by_key(self.values(vector).tolist()))

    def means(
        self, vector: np.ndarray, log: SalesLog, times: np.ndarray | None = None
    ) -> np.ndarray:
        """Each row's mean demand. It is never quite 0, so that every sale has a likelihood."""
        demand = self.demand(vector)
        times = row_times(log, self.setting) if times is None else times
        means = row_means(demand, log, times, self.setting)
        for key in self.lists:
            means *= np.take(getattr(demand, key), self._entries(key, log, times))
        return np.clip(means, 1e-200, 1e100)

    def deviance(self, vector: np.ndarray, log: SalesLog) -> float:
        """What the fit minimises."""
        return float(self.distribution(vector).deviances(log, self.means(vector, log)).sum())

    def derivatives(self, vector: np.ndarray, log: SalesLog) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood's gradient and the information matrix, in the parameters' units."""
        gradient, information = np.zeros(len(vector)), np.zeros((len(vector), len(vector)))
        keys, lists = slice(self.scale_index), slice(self.scale_index + 1, -1)
        for first in range(0, len(log.sales), _BLOCK):
            block = log.take(slice(first, first + _BLOCK))
            times = row_times(block, self.setting)
            means = self.means(vector, block, times)
            slope, weight, *in_noise = self.distribution(vector).derivatives(block, means)
            design = self._design(vector, block, times, means)
            # Near a rate's cut-off at 0, the expected curvature is boundless. The observed is not.
            steep = abs(design).max(axis=1) > _STEEP
            weight = np.where(steep & ~block.sold_out, (weight + slope).clip(0), weight)
            gradient[keys] += slope @ design
            information[keys, keys] += (design.T * weight) @ design
            if self.lists:
                entries = self._indicators(block, times)
                gradient[lists] += entries @ slope
                information[lists, keys] += entries @ (design * weight[:, None])
                information[lists, lists] += (entries.multiply(weight) @ entries.T).toarray()
            if in_noise:
                noise_slope, noise_weight, mixed = in_noise
                gradient[-1] += noise_slope.sum()
                information[-1, -1] += noise_weight.sum()
                information[-1, keys] += mixed @ design
                information[-1, lists] += entries @ mixed if self.lists else 0
        information = np.tril(information) + np.tril(information, -1).T
        if self.noise_power:
            information = _concave(information)
        jacobian = self.scaled(vector)[1]
        return gradient @ jacobian, jacobian.T @ information @ jacobian

    def _design(
        self, vector: np.ndarray, log: SalesLog, times: np.ndarray, means: np.ndarray
    ) -> np.ndarray:
        """[row, key of the kind]: the slope of the logarithm of the row's mean."""
        moved = vector + _STEP * np.diag(self.unit)[: self.scale_index]
        return np.log([self.means(near, log, times) / means for near in moved]).T / _STEP

    def _indicators(self, log: SalesLog, times: np.ndarray) -> sparse.csr_array:
        """[multiplier, row]: 1 where the row has that multiplier."""
        ones, rows = np.ones(len(times)), np.arange(len(times))
        return sparse.vstack(
            [
                sparse.csr_array(
                    (ones, (self._entries(key, log, times), rows)), (length, len(rows))
                )
                for key, length in self.lengths.items()
            ]
        )


def _concave(information: np.ndarray) -> np.ndarray:
    """Far from its top, a likelihood may curve upward. Mirror that, so that a step still climbs."""
    curvatures, directions = np.linalg.eigh(information)
    upward = curvatures < -1e-10 * curvatures.max()
    return information - 2 * (directions * curvatures)[:, upward] @ directions[:, upward].T
