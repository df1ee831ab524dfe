"""Estimate the demand from a firm's own sales, by maximum likelihood.

Every kind that `fit` knows is tried, with multipliers for the time if the sales call for them, and
the Bayesian information criterion chooses.

A rival that sees our stock answers a sale within the same period. Its new price then goes with high
sales, as their effect and not their cause, and a fit to single periods is biased. So the likelihood
is that of the sales of groups of periods, told apart only by what was known as they began.
"""

import math

import numpy as np
from scipy.special import xlogy

from duopoly_env.markets import Demand, Market, level_prices, move_times
from training.fitting import PARAMETERS, Model, SalesLog, Setting, estimate, row_means
from training.learning.model_based.record import FirmRecord

_MOST_MULTIPLIERS = 12
_STRETCHES = 6  # of a season. The periods of a group lie in one.
_GAPS = -3, 0, 1, 4  # between the rival's level and ours, at which a new group begins

_Lengths = dict[str, int]  # of the list "seasonality" or "cycle", if there is one


class _Periods:
    """The periods that a firm played, each with two intervals and the rival's price in each."""

    def __init__(self, rules: Market, seat: int, seen: FirmRecord) -> None:
        self.setting = Setting(rules.horizon, rules.offsets, rules.prices[-1])
        self._starts, self._lengths = _intervals(rules, seat)
        sold_out = seen.sales >= seen.stock
        # A season ends at the sell-out, so the last sale was made at the rival's last price.
        first = np.where(sold_out, seen.rival_after, seen.rival_before)
        # The price that a rival sets as it sells out is never seen. Its old one stands in for that.
        second = np.where(seen.rival_after > 0, seen.rival_after, first)
        gap = (1 + np.digitize(seen.rival_before - seen.level, _GAPS)) * (seen.rival_before > 0)
        # Of a period in which its last n items sold, a firm had stock for about n / (n + 1).
        duration = np.where(sold_out, seen.stock / (seen.stock + 1), 1)

        made = seen.level > 0
        keys = np.stack([np.indices(made.shape)[1], seen.level, gap, first, second])[:, made]
        alike, distinct = _distinct(keys)
        self.period, self._level, self._gap, *rivals = keys[:, distinct]
        price, *self._rival_prices = level_prices(rules)[[self._level, *rivals]]
        sales, duration = (np.bincount(alike, column[made]) for column in (seen.sales, duration))
        zeros = np.zeros_like(self.period)
        self.log = SalesLog(
            price=price,
            rival_price=self._rival_prices[0],
            sales=sales,
            stock=zeros + np.inf,
            duration=duration,
            season=zeros,
            start=self.period,
            phase=zeros,
        )

    def means(self, demand: Demand) -> np.ndarray:
        """The mean sales by [interval of the period, row of `log`]."""
        weights = self._lengths * demand.multipliers(self._starts, self.setting.horizon)
        rates = [
            row_means(demand, self.log._replace(rival_price=prices), times, self.setting)
            for prices, times in zip(self._rival_prices, self._starts[:, self.period], strict=True)
        ]
        return rates * weights[:, self.period]

    def entries(self, lengths: _Lengths) -> np.ndarray:
        """Which multiplier holds, by [interval of the period, period]."""
        numbered = Demand(kind="", **{key: range(length) for key, length in lengths.items()})
        return numbered.multipliers(self._starts, self.setting.horizon).astype(int)

    def groups(self, lengths: _Lengths) -> tuple[np.ndarray, SalesLog]:
        """Each row's group, and a log with a row for each group, whose season is its number."""
        stretch = self.period * _STRETCHES // self.setting.horizon
        entry = self.entries(lengths)[0, self.period]
        group, first = _distinct(np.stack([entry, stretch, self._level, self._gap]))
        sales, duration = np.bincount(group, self.log.sales), np.bincount(group, self.log.duration)
        log = self.log.take(first)._replace(sales=sales, duration=duration, season=group[first])
        return group, log


class _GroupModel(Model):
    """The likelihood of the groups' sales under one kind of demand."""

    def __init__(self, kind: str, periods: _Periods, lengths: _Lengths) -> None:
        self._periods, (self._group, self.log) = periods, periods.groups(lengths)
        super().__init__(kind, self.log, periods.setting, lengths)

    def means(
        self, vector: np.ndarray, log: SalesLog, times: np.ndarray | None = None
    ) -> np.ndarray:
        means = np.bincount(self._group, self._periods.means(self.demand(vector)).sum(axis=0))
        return np.clip(means[log.season], 1e-200, 1e100)


def estimate_demand(rules: Market, seat: int, seen: FirmRecord) -> Demand:
    """The demand that best explains the sales, of which there must be some."""
    periods = _Periods(rules, seat, seen)
    penalty = math.log(1 + seen.sales.sum())  # for each parameter
    steady = _best_kind(periods, {}, penalty)
    lengths = _multipliers_needed(periods, steady, penalty)
    return _best_kind(periods, lengths, penalty) if lengths else steady


def _best_kind(periods: _Periods, lengths: _Lengths, penalty: float) -> Demand:
    criteria = {}
    for kind in PARAMETERS:
        model = _GroupModel(kind, periods, lengths)
        found = estimate(model, model.log)
        deviance = model.deviance(found.vector, model.log)
        criteria[model.demand(found.vector)] = deviance + penalty * found.free.sum()
    return min(criteria, key=criteria.__getitem__)


def _multipliers_needed(periods: _Periods, demand: Demand, penalty: float) -> _Lengths:
    """The list of multipliers that would best mend the demand, if any is worth its parameters."""
    horizon = periods.setting.horizon
    sales = np.bincount(periods.period, periods.log.sales, horizon)
    means = np.array([np.bincount(periods.period, half, horizon) for half in periods.means(demand)])

    def criterion(lengths: _Lengths) -> float:
        entries, mended = periods.entries(lengths), means + 1e-100
        for _ in range(20):  # a period's sales are shared between its intervals by their means
            shared = np.bincount(entries.ravel(), (sales * mended / mended.sum(axis=0)).ravel())
            expected = np.bincount(entries.ravel(), mended.ravel())
            mended *= (shared[entries] + 1e-100) / expected[entries]
        return penalty * len(np.unique(entries)) - 2 * xlogy(sales, mended.sum(axis=0)).sum()

    counts = range(2, min(horizon, _MOST_MULTIPLIERS) + 1)
    return min([{}, *({key: n} for key in ("seasonality", "cycle") for n in counts)], key=criterion)


def _intervals(market: Market, seat: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts and lengths of the intervals after a seat's move and its rival's, by [2, period].

    An interval in which nobody buys has the length 0.
    """
    starts = move_times(market)
    lengths = np.append(np.diff(starts), 0)
    lengths[0] = 0
    moves = slice(seat, seat + 2 * market.horizon)
    return starts[moves].reshape(-1, 2).T, lengths[moves].reshape(-1, 2).T


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For keys by [part, row]: each row's number among the distinct ones, and the first of each."""
    found = np.unique_all(np.ravel_multi_index(tuple(keys), keys.max(axis=1) + 1))
    return found.inverse_indices, found.indices
