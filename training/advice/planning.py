"""The market that the advice is solved in, and what a plan earns there at one table of rates."""

from collections import deque
from typing import NamedTuple

import numpy as np

from duopoly_env.errors import UnsolvableError
from duopoly_env.markets import Market, TableDemand
from duopoly_env.solvers import PROFIT, Policy, against, hidden_response, hidden_scores, induct
from training.advice.by_item import in_lots, simulated_profits
from training.advice.situation import FirmState, nearest_level

# Periods × pairs of prices × pairs of stocks. With the first, a pass takes about 0.05 s.
_QUICK_CELLS, _USUAL_CELLS, _MOST_CELLS = 1.2e6, 3e6, 11e6
_MOST_PAIRS = 1e6  # periods × pairs of prices
_FEW_LOTS = 10  # of each firm: for so many, the cells may pass the usual number
_RIVALS_LOTS = 5  # the least, however much finer the firm's own stock is
_MOST_LOTS = 200
_ROUNDS = 10


class Outcome(NamedTuple):
    """Expected profits.

    Attributes:
        season: The plan's, over a whole season.
        fixed: By action, that of holding its price all season.
        now: By action, that of taking it in one state, and following the plan from there.
    """

    season: float
    fixed: np.ndarray
    now: np.ndarray


class PlanningMarket:
    """The firm's market, with so few lots of stock that it is solved quickly.

    A lot sells as an item does, at the rate of the items over its size. Where there is no room for
    the rival's stock, or no wish for its replies, the rival has one lot that never sells.

    Attributes:
        rules: The market in lots, without its demand.
        lots: By seat, the items in a lot.
        replies: Whether the rival's stock and replies are part of it.
        effort: The share of the usual number of passes that there is time for.
    """

    def __init__(self, rules: Market, seat: int, replies: bool) -> None:
        pairs, stocks = rules.horizon * (len(rules.prices) + 1) ** 2, np.array(rules.opening_stock)
        if pairs > _MOST_PAIRS:
            raise UnsolvableError(
                f"{rules.horizon:,} periods with {len(rules.prices)} prices are too many to advise "
                "on: use longer periods, or give --market with fewer prices"
            )
        few = np.prod(stocks.clip(max=_FEW_LOTS) + 1)
        self.seat, self.replies = seat, replies and bool(pairs * few <= _MOST_CELLS)
        room, counts = max(_USUAL_CELLS / pairs, few if self.replies else 0), np.ones(2, int)
        least = min(stocks[1 - seat], _RIVALS_LOTS) if self.replies else 1
        counts[seat] = min(stocks[seat], np.clip(room / (least + 1) - 1, _FEW_LOTS, _MOST_LOTS))
        if self.replies:
            counts[1 - seat] = min(stocks[1 - seat], max(room / (counts[seat] + 1) - 1, least))
        self.effort = min(_QUICK_CELLS / pairs / float(np.prod(counts + 1)), 1)
        self.lots, self._by_item = stocks / counts, rules
        self.rules = rules if rules.unlimited else rules.replace(stock=counts.tolist())

    def in_lots(self, stock: int | np.ndarray) -> np.ndarray:
        """The firm's stock in lots."""
        return in_lots(stock, self.lots[self.seat])

    def market(self, rates: np.ndarray) -> Market:
        """With these rates of items, by [period, price, rival's level]."""
        tables = (table / lot for table, lot in zip(self._by_seat(rates), self.lots, strict=True))
        return with_rates(self.rules, *(table if table.any() else table[:1] for table in tables))

    def _by_seat(self, rates: np.ndarray) -> np.ndarray:
        return np.stack([rates * (self.replies or seat == self.seat) for seat in range(2)])

    def plan(self, rates: np.ndarray, rival: np.ndarray) -> np.ndarray:
        """The best table of levels found against the rival's table of chances."""
        return hidden_response(self.market(rates), rival.__getitem__, self.seat, _ROUNDS)[0]

    def place(self, table: np.ndarray, state: FirmState) -> tuple[int, ...]:
        """A state's index on the axes [period, own level, rival's level, lots] of a table."""
        levels = nearest_level(self.rules, [state.price, state.rival_price])
        place = np.array([state.period, *levels, self.in_lots(state.stock)])
        return tuple(np.minimum(place, np.subtract(table.shape[:4], 1)).tolist())

    def outcome(
        self, rates: np.ndarray, rival: np.ndarray, plan: np.ndarray, state: FirmState
    ) -> Outcome:
        """What a plan earns, if these are the rates and the rival's chances."""
        market, lot = self.market(rates), self.lots[self.seat]
        scores, profit = hidden_scores(market, rival.__getitem__, self.seat, plan, state.period)
        now = lot * scores[self.place(plan, state)[1:]]
        if lot == 1:
            return Outcome(profit, _fixed_profits(market, rival.__getitem__, self.seat), now)
        tables = [rival, plan] if self.seat else [plan, rival]
        found = simulated_profits(self._by_item, self.seat, self.lots, self._by_seat(rates), tables)
        return Outcome(found[0], found[1:], now)


def with_rates(rules: Market, *tables: np.ndarray) -> Market:
    """The market with one table of rates for both firms, or one for each."""
    if len(tables) == 1 or np.array_equal(tables[0], tables[1]):
        tables = tables[:1]
    demands = [TableDemand(rates=table.tolist()) for table in tables]
    sales = "expected" if rules.unlimited else "poisson"
    return rules.replace(demand=demands if demands[1:] else demands[0], sales=sales)


def _fixed_profits(market: Market, rival: Policy, seat: int) -> np.ndarray:
    """One pass gives all: they are the values of keeping each price that may stand at first."""
    keep = np.arange(len(market.prices) + 1, dtype=np.int16).reshape(-1, 1, 1, 1)
    unseen = seat == 1 or market.simultaneous  # the rival's first move then sees no offer

    def replies(period: int) -> np.ndarray:
        return rival(0)[:, :1] if unseen and not period else rival(period)

    first = deque(induct(market, against(replies, seat, lambda _: keep)), maxlen=1).pop()
    values = first.values[seat, PROFIT, :, :, -1, -1]
    return (values[0, 1:] if seat else values[1:, 0]).copy()
