"""A firm's sales, in the groups that its demand is fitted to.

A rival that sees our stock answers a sale within the same period. Its new price then goes with high
sales, as their effect and not their cause, and a fit to single periods is biased. So the likelihood
is that of the sales of groups of periods, told apart only by what was known as they began.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.special import gammainc

from duopoly_env.markets import Market, level_prices, move_times
from training.fitting import SalesLog
from training.learning.model_based.record import FirmRecord

_GAPS = -3, 0, 1, 4  # between the rival's level and ours, at which a new group begins


class Offers(NamedTuple):
    """All that a rate depends on. The arrays have an entry for each case."""

    time: np.ndarray  # in periods since the season began
    day: np.ndarray  # the period, counted from the start of a cycle
    price: np.ndarray
    rival_price: np.ndarray  # 0 for no offer


class GroupedSales:
    """Rows of sales, each with one interval or two in which both prices stood.

    Args:
        sales: By row.
        stock: By row, before those sales.
        keys: Arrays by row. The rows of a group are alike in all of them.
        offers: Those of every row's first interval, and then those of any second.
        lengths: By [interval, row].

    Attributes:
        offers: The distinct cases that occurred.
        sales: By group.
        time: The sum of the lengths.
    """

    def __init__(
        self,
        sales: np.ndarray,
        stock: np.ndarray,
        keys: list[np.ndarray],
        offers: Offers,
        lengths: np.ndarray,
    ) -> None:
        self._group, (case, examples) = _distinct(keys)[0], _distinct(list(offers))
        self._case, self._lengths = case.reshape(lengths.shape), lengths
        self._sold_out = (sales >= stock) & (sales > 0)
        self._last_sales = sales[self._sold_out]
        self.offers = Offers(*(column[examples] for column in offers))
        self.sales, self.time = np.bincount(self._group, sales), lengths.sum()

    @classmethod
    def of_log(cls, log: SalesLog) -> Self:
        """From rows in each of which both prices stood."""
        log = log.take(log.stock > 0)
        offers = Offers(log.start, (log.start + log.phase).astype(int), log.price, log.rival_price)
        return cls(log.sales, log.stock, list(offers), offers, log.duration[None])

    @classmethod
    def of_record(cls, rules: Market, seat: int, seen: FirmRecord) -> Self:
        """From periods, each with an interval before the rival's move and one after it.

        One in which the rival sold out is left out, since its last price was never seen.
        """
        made = (seen.level > 0) & ~seen.rival_sold_out()
        stock, level, sales, before, after = (column[made] for column in seen)
        period, prices, times = np.nonzero(made)[1], level_prices(rules), move_times(rules)
        if rules.simultaneous:
            moves, known, rival = 2 * period[None] + 1, after, after
        else:
            moves = 2 * period + seat + np.arange(2)[:, None]
            known = (1 + np.digitize(before - level, _GAPS)) * (before > 0)
            # A season ends at the sell-out, so the last sale was made at the rival's last price.
            rival = np.r_[np.where(sales >= stock, after, before), after]
        lengths = np.r_[0, np.diff(times)[1:], 0]  # nobody buys until both have a price
        starts = times[moves.ravel().clip(max=len(times) - 2)]
        offers = Offers(
            starts, starts.astype(int), np.tile(prices[level], len(moves)), prices[rival]
        )
        return cls(sales, stock, [period, level, known], offers, lengths[moves])

    def durations(self, rates: np.ndarray) -> sparse.csr_array:
        """By [group, case]: for how long the firm had stock, if these are the cases' rates.

        A row with the mean `μ` that sold its last `n` items had stock for the share
        `n · P(demand > n) / (μ · P(demand ≥ n))` of its time. For a small mean, it is n / (n + 1).
        """
        means, last = (self._lengths * rates[self._case]).sum(axis=0), self._last_sales
        mean, shares = means[self._sold_out], np.ones(len(means))
        more, enough = gammainc(last + 1, mean), gammainc(last, mean)
        rare = more < 1e-100
        shares[self._sold_out] = last / np.where(rare, last + 1, mean * enough / (more + rare))
        places = np.resize(self._group, self._case.size), self._case.ravel()
        return sparse.csr_array(((self._lengths * shares).ravel(), places))


def _distinct(keys: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's number among the distinct rows of these columns, and the first row of each."""
    order = np.lexsort(keys)
    starts = np.diff(np.array(keys)[:, order], prepend=np.nan).any(axis=0)
    numbers = np.empty_like(order)
    numbers[order] = starts.cumsum() - 1
    return numbers, order[starts]
