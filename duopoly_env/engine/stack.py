"""The rates and tables of several scenarios, end to end, as the compiled rules read them."""

from collections.abc import Sequence

import numpy as np

from duopoly_env.engine.state import NOBODY, Rules
from duopoly_env.engine.tables import is_mixed, leaves_to_chance, playable, strides
from duopoly_env.errors import InputError
from duopoly_env.markets import Market, Rates, level_prices, tabulate

_MOST_ENTRIES = 2**32  # the rules count places in 32 bits

Tables = Sequence[np.ndarray | None]
"""For each seat, None or the price table that the rules play for it."""


class Stack:
    """The scenarios of a batch. Each row plays one of them for a whole season.

    Their markets must have the same horizon, prices, stocks and moves, and two firms if they differ
    at all. The same seats must have tables. What they share is stored once.

    Args:
        keep: For how many seasons a row keeps the scenario that it draws.

    Attributes:
        markets: Each scenario's market.
        nbytes: The size of all the rates and tables.
    """

    def __init__(self, keep: int = 1) -> None:
        self.keep, self.nbytes = keep, 0
        self.markets: list[Market] = []
        self._rate_rows: dict[Market, np.ndarray] = {}  # empty while there is only one market
        self._trends: dict[bytes, int] = {}  # the distinct rows, with their numbers
        self._bases: dict[bytes, int] = {}
        self._tables: list[list[np.ndarray]] = []  # [scenario][seat]
        self._played: dict[tuple[int, int], tuple[np.ndarray | None, np.ndarray]] = {}

    def add(self, market: Market, tables: Tables) -> None:
        """Append a scenario."""
        self.markets.append(market)
        if market is not self.markets[0] and market != self.markets[0]:
            self._add_rates(self.markets[0])
            self._add_rates(market)
        for seat, table in enumerate(tables):
            if (seat, id(table)) not in self._played:  # which keeps the table, and so its identity
                self._played[seat, id(table)] = table, (played := playable(table, market, seat))
                self.nbytes += played.nbytes
        self._tables.append([self._played[seat, id(one)][1] for seat, one in enumerate(tables)])

    def rules(self, learner: int = NOBODY) -> Rules:
        """The rules for a batch of these scenarios."""
        first = self.markets[0]
        markets, rates, rate_rows = [first], tabulate(first), np.zeros((0, 0, 2), np.uint32)
        if self._rate_rows:
            markets, rates = self.markets, self._distinct_rates(rates)
            rate_rows = np.stack([self._rate_rows[market] for market in markets])
        by_seat = [_distinct(tables) for tables in zip(*self._tables, strict=True)]
        tables = tuple(_end_to_end(distinct) for distinct, _ in by_seat)
        if max(array.size for array in (rates.trend, rates.base, *tables)) >= _MOST_ENTRIES:
            raise InputError(f"a batch's rates or tables must have under {_MOST_ENTRIES:,} entries")
        return Rules(
            rates=rates,
            rate_rows=rate_rows,
            bernoulli=np.array([market.sales == "bernoulli" for market in markets]),
            horizon=first.horizon,
            opening=first.opening_stock,
            unlimited=first.unlimited,
            expected=first.sales == "expected",
            simultaneous=first.simultaneous,
            cost=np.ravel([market.cost for market in markets]),
            salvage=np.ravel([market.salvage for market in markets]),
            worth=np.ravel([market.discount ** np.arange(first.horizon) for market in markets]),
            prices=level_prices(first),
            tables=tables,
            strides=np.stack([shapes for _, shapes in by_seat], axis=1),
            draws=tuple(any(map(leaves_to_chance, distinct)) for distinct, _ in by_seat),
            learner=learner,
            keep=self.keep,
            mix=NOBODY,
            members=np.zeros(0, np.uint32),
        )

    def _add_rates(self, market: Market) -> None:
        """Most rows recur, in later intervals or for the other firm, so each is kept once."""
        if market not in self._rate_rows:
            rates = tabulate(market)
            trends = self._number(rates.trend, self._trends)
            bases = self._number(rates.base, self._bases)
            bases = bases.take(range(len(trends)), axis=0, mode="clip")
            self._rate_rows[market] = np.column_stack([trends.ravel(), bases.ravel()])
            self.nbytes += self._rate_rows[market].nbytes

    def _number(self, factor: np.ndarray, known: dict[bytes, int]) -> np.ndarray:
        """By [move, firm], a row's number among the known rows, which it joins if it is new."""
        rows, before = factor.reshape(-1, factor[0, 0].size), len(known)
        numbers = [known.setdefault(row.tobytes(), len(known)) for row in rows]
        self.nbytes += (len(known) - before) * rows[0].nbytes
        return np.array(numbers, np.uint32).reshape(factor.shape[:2])

    def _distinct_rates(self, like: Rates) -> Rates:
        trend, base = (np.frombuffer(b"".join(rows)).copy() for rows in (self._trends, self._bases))
        count = like.trend.shape[2]
        return like._replace(
            trend=trend.reshape(-1, 1, count), base=base.reshape(-1, 1, count, count)
        )


def _distinct(tables: Sequence[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    """One seat's distinct tables, and by [scenario] its entries of `Rules.strides`."""
    distinct, entries, start = {id(table): table for table in tables}, {}, 0
    for identity, table in distinct.items():
        entries[identity], start = [*strides(table), start, is_mixed(table)], start + table.size
    return list(distinct.values()), np.array([entries[id(table)] for table in tables])


def _end_to_end(tables: Sequence[np.ndarray]) -> np.ndarray:
    """The tables as one flat array. One alone is not copied."""
    return np.concatenate(tables, axis=None) if len(tables) > 1 else tables[0].ravel()
