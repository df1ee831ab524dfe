"""A firm's periods as the rows that its demand is fitted to.

A rival that sees our stock answers a sale within the same period. Its new price then goes with high
sales, as their effect and not their cause, and a fit to single periods is biased. So the likelihood
is that of the sales of groups of periods, told apart only by what was known as they began.
"""

import numpy as np

from duopoly_env.markets import Demand, Market, level_prices, move_times
from training.fitting import SalesLog, Setting, row_means
from training.learning.model_based.record import FirmRecord

_STRETCHES = 6  # of a season. The periods of a group lie in one.
_GAPS = -3, 0, 1, 4  # between the rival's level and ours, at which a new group begins

Lengths = dict[str, int]  # of the list "seasonality" or "cycle", if there is one


class Periods:
    """The periods that a firm played, each with two intervals and the rival's price in each.

    Attributes:
        log: A row for each distinct period, whose duration counts those that were like it.
        period: By row, its place in the season.
        level: By row, the firm's level.
        rival_levels: By [interval of the period, row].
    """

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
        (self.period, self.level, self._gap), self.rival_levels = np.split(keys[:, distinct], [3])
        price, *self._rival_prices = level_prices(rules)[[self.level, *self.rival_levels]]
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
        return np.array(rates) * weights[:, self.period]

    def entries(self, lengths: Lengths) -> np.ndarray:
        """Which multiplier holds, by [interval of the period, period]."""
        numbered = Demand(kind="").replace(**{key: range(count) for key, count in lengths.items()})
        return numbered.multipliers(self._starts, self.setting.horizon).astype(int)

    def groups(self, lengths: Lengths) -> tuple[np.ndarray, SalesLog]:
        """Each row's group, and a log with a row for each group, whose season is its number."""
        stretch = self.period * _STRETCHES // self.setting.horizon
        entry = self.entries(lengths)[0, self.period]
        group, first = _distinct(np.stack([entry, stretch, self.level, self._gap]))
        sales, duration = np.bincount(group, self.log.sales), np.bincount(group, self.log.duration)
        log = self.log.take(first)._replace(sales=sales, duration=duration, season=group[first])
        return group, log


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
