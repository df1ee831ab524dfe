"""The advice for every state: as an agent, and as the rows of a spreadsheet."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.agent import BatchAgent, GivenTable
from duopoly_env.errors import InputError, UnsolvableError
from duopoly_env.markets import Market, level_prices
from training.advice.planning import PlanningMarket, with_rates
from training.advice.situation import Situation

_MOST_CELLS = 200_000_000


class AdvisedAgent(GivenTable):
    """A table that plays whatever the demand and the costs are."""

    def for_seat(self, market: Market, seat: int) -> BatchAgent:
        for key in "horizon", "prices", "stock", "moves":
            if getattr(market, key) != getattr(self.market, key):
                raise InputError(
                    f"the advice is for a market whose {key} differ(s) from this one's: give this "
                    "market to `advise`"
                )
        if seat != self.seat and not (market.simultaneous and len(set(market.stock)) == 1):
            raise InputError(f"the advice is for seat {self.seat}: give `advise` seat={seat}")
        return AdvisedAgent(market, seat, self.table)


class PriceTable(NamedTuple):
    """A plan's levels by [period, own level or 1, rival's level, lots, 1], and where it holds."""

    levels: np.ndarray
    rates: np.ndarray
    situation: Situation
    planning: PlanningMarket

    def agent(self) -> AdvisedAgent:
        """The plan, with an entry for each item of stock."""
        rules, seat = self.situation.rules, self.situation.seat
        lots = self.planning.in_lots(np.arange(rules.opening_stock[seat] + 1))
        if self.levels[:, :, :, 0].size * len(lots) > _MOST_CELLS:
            raise UnsolvableError(
                f"an agent's table for {len(lots) - 1:,} items would be too large: count the stock "
                "and the sales in larger units"
            )
        return AdvisedAgent(with_rates(rules, self.rates), seat, self.levels.take(lots, axis=3))

    def rows(self) -> Iterator[dict[str, Any]]:
        """One for each state that can occur. With lots, it holds up to the next row's stock."""
        rules, seat, _, names, elapsed = self.situation
        prices, items = level_prices(rules).tolist(), np.arange(1, rules.opening_stock[seat] + 1)
        lots, first = np.unique(self.planning.in_lots(items), return_index=True)
        stocks = list(zip(lots.tolist(), items[first].tolist(), strict=True))
        for period, table in enumerate(self.levels[..., 0]):
            opening, name = period == 0 and not elapsed, names.name(period)
            own = [0] if opening or len(table) == 1 else range(1, len(prices))
            unseen = opening and (rules.simultaneous or not seat)
            for lot, stock in stocks[-1:] if period == 0 else stocks[::-1]:
                state = {"period": name} | ({} if rules.unlimited else {"stock": stock})
                for level in own:
                    last = {"last_price": prices[level] or None} if len(table) > 1 else {}
                    for rival in [0] if unseen else range(len(prices)):
                        price = prices[table[level, rival, lot]]
                        yield state | last | {"rival_price": prices[rival] or None, "price": price}
