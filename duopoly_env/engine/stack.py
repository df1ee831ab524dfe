"""The rates and tables of several scenarios, end to end, as the compiled rules read them."""

from collections.abc import Sequence

import numpy as np

from duopoly_env.engine.rules import NOBODY, Rules
from duopoly_env.engine.tables import is_mixed, playable, strides
from duopoly_env.markets import Market, Rates, level_prices, tabulate

Tables = Sequence[np.ndarray | None]
"""For each seat, None or the price table that the rules play for it."""


class Stack:
    """The scenarios of a batch. Each row plays one of them for a whole season.

    Their markets must have the same horizon, prices, stocks and moves, and two firms if they differ
    at all. The same seats must have tables. Equal markets and identical tables are stored once.

    Args:
        keep: For how many seasons a row keeps the scenario that it draws.

    Attributes:
        markets: Each scenario's market.
        nbytes: The size of all the rates and tables.
    """

    def __init__(self, keep: int = 1) -> None:
        self.keep, self.nbytes = keep, 0
        self.markets: list[Market] = []
        self._rates: dict[Market, Rates] = {}
        self._tables: list[list[np.ndarray]] = []  # [scenario][seat]
        self._played: dict[tuple[int, int], tuple[np.ndarray | None, np.ndarray]] = {}

    def add(self, market: Market, tables: Tables) -> None:
        """Append a scenario."""
        if market not in self._rates:
            self._rates[market] = rates = tabulate(market)
            self.nbytes += rates.trend.nbytes + rates.base.nbytes
        for seat, table in enumerate(tables):
            if (seat, id(table)) not in self._played:  # which keeps the table, and so its identity
                self._played[seat, id(table)] = table, (played := playable(table, market, seat))
                self.nbytes += played.nbytes
        self.markets.append(market)
        self._tables.append([self._played[seat, id(one)][1] for seat, one in enumerate(tables)])

    def rules(self, learner: int = NOBODY) -> Rules:
        """The rules for a batch of these scenarios."""
        first = self.markets[0]
        markets = self.markets if len(self._rates) > 1 else [first]
        rates = [self._rates[market] for market in markets]
        trend, trend_starts = _end_to_end([one.trend for one in rates])
        base, base_starts = _end_to_end([one.base for one in rates])
        spans = zip(trend_starts, base_starts, rates, strict=True)
        tables, shapes = zip(*map(_flat_tables, zip(*self._tables, strict=True)), strict=True)
        return Rules(
            rates=rates[0]._replace(trend=trend, base=base),
            spans=np.array([(*starts, len(one.base), one.bernoulli) for *starts, one in spans]),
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
            strides=np.array(list(zip(*shapes, strict=True))),
            learner=learner,
            keep=self.keep,
            mix=NOBODY,
            members=np.zeros(0, np.uint32),
        )


def _flat_tables(tables: Sequence[np.ndarray]) -> tuple[np.ndarray, list[list[int]]]:
    """One seat's tables as one, and for each scenario its entries of `Rules.strides`."""
    flat = {id(table): table.ravel() for table in tables}
    joined, starts = _end_to_end([flat[id(table)] for table in tables])
    places = zip(tables, starts, strict=True)
    return joined, [[*strides(table), start, is_mixed(table)] for table, start in places]


def _end_to_end(arrays: Sequence[np.ndarray]) -> tuple[np.ndarray, list[int]]:
    """The distinct arrays joined, and where each of those given starts. One alone is not copied."""
    distinct, starts, length = list({id(array): array for array in arrays}.values()), {}, 0
    for array in distinct:
        starts[id(array)], length = length, length + len(array)
    joined = np.concatenate(distinct) if len(distinct) > 1 else distinct[0]
    return joined, [starts[id(array)] for array in arrays]
