"""One firm's loop: take in seasons, estimate the market and the rival, and solve that model."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from duopoly_env.markets import Market, PowerDemand, TableDemand
from duopoly_env.solvers import hidden_response, solver_progress
from training.learning.model_based.demand import DemandPosterior, with_rates
from training.learning.model_based.record import FirmRecord
from training.learning.model_based.replies import estimate_replies
from training.learning.model_based.sales import GroupedSales

MOST_MOVES = 200_000  # that are kept. More would cost time, and add little.

_OPTIMISM = 1.1  # in standard deviations of a rate's logarithm, while all the budget is left
_REACH, _ANYWHERE = 1 / 20, 0.1  # of the grid, for a nearby price, and the share that are any price
_LAST_ROUNDS = 4  # of the hidden response. The earlier plans have one each.

# The fits of the replies:
_GROWTH = 1.4  # of the seasons, after which there is a new one
_KEPT = 0.3  # the weight of the earlier ones beside it
_MOVES_AN_EFFORT, _EFFORTS = 30_000, (0.05, 0.25)  # its effort grows with the moves, within these
_LAST_EFFORT = 6  # times that


def known_rules(market: Market, seat: int) -> Market:
    """A market with only what the firm in `seat` is told. It takes its rival to be like itself."""
    own = {"cost": market.cost[seat], "salvage": market.salvage[seat]}
    return market.replace(demand=PowerDemand(), sales="poisson", **own)


class Planner:
    """A firm that knows the rules, and learns the rest from its own seasons.

    Each estimate and table is made when it is first needed after `revise`.

    Attributes:
        demand: What it believes about the demand.
    """

    def __init__(self, rules: Market, seat: int, rng: np.random.Generator) -> None:
        self._rules, self._seat, self._rng = rules, seat, rng
        self._seen = FirmRecord(*np.zeros((len(FirmRecord._fields), 0, rules.horizon), np.int32))
        self.demand = DemandPosterior(rules, rules.opening_stock[seat] / rules.horizon)
        self._left, self._seasons, self._seasons_at_replies = 1.0, 0, 0
        self._start: np.ndarray | None = None  # of the next search for a table
        self._earlier: np.ndarray | None = None  # the replies, as last estimated

    def observe(self, seasons: FirmRecord) -> None:
        """Add seasons to those that it has seen."""
        self._seen = self._seen.followed_by(seasons).latest(MOST_MOVES // self._rules.horizon)
        self._seasons += len(seasons.level)

    def revise(self, left: float) -> None:
        """Take in all that it has seen. `left` is the share of its budget that remains."""
        self.demand.fit(GroupedSales.of_record(self._rules, self._seat, self._seen))
        self._left, stale = left, ["market", "plan", "trial"]
        if not left or self._seasons > _GROWTH * self._seasons_at_replies:
            stale.append("replies")
        for name in stale:
            vars(self).pop(name, None)

    @cached_property
    def market(self) -> Market:
        """The market with the demand that it expects."""
        return with_rates(self._rules, self.demand.rates())

    @cached_property
    def replies(self) -> np.ndarray:
        """The rival's estimated table of chances."""
        self._seasons_at_replies = self._seasons
        effort = np.clip(self._seen.level.size / _MOVES_AN_EFFORT, *_EFFORTS)
        effort *= 1 if self._left else _LAST_EFFORT
        with solver_progress(None):
            fitted = estimate_replies(self.market, self._seat, self._seen, effort, self._rng)
        if self._earlier is not None:  # one fit alone may have a flaw that the plan would seek out
            fitted += _KEPT * (self._earlier - fitted)
        self._earlier = fitted if self._seasons else None
        return fitted

    @cached_property
    def trial(self) -> np.ndarray:
        """The table of levels that it tries next: the best for a hopeful estimate."""
        if not self._left:
            return self.plan
        optimism = _OPTIMISM * self._left**0.5 * (self._seasons + 1) / (self._seasons + 4)
        demands = [self.market.demand]  # hope for the rival's sales would only make the firm wait
        demands.insert(self._seat, TableDemand(rates=self.demand.rates(optimism).tolist()))
        hopeful = self.market.replace(demand=tuple(demands))
        self._start = self._response(hopeful, 2 if self._start is None else 1)
        return self._start

    @cached_property
    def plan(self) -> np.ndarray:
        """The table of levels that it would play if it learnt no more."""
        if self._left:
            _ = self.trial  # so that the plan is the same whenever it is asked for
        return self._response(self.market, 1 if self._left else _LAST_ROUNDS)

    def exploring(self, nearby: float) -> np.ndarray:
        """The table of chances that it plays. The chance of a nearby price falls from `nearby`."""
        return spread(self.trial, len(self._rules.prices), nearby * self._left**0.5)

    def state(self) -> dict[str, np.ndarray]:
        """All that it needs to go on later."""
        return {"seen": np.stack(self._seen), "plan": self.plan}

    def restore(self, state: Mapping[str, np.ndarray], left: float) -> None:
        """Go on from what `state` gave."""
        self.observe(FirmRecord(*state["seen"]))
        self.revise(left)
        self.plan = state["plan"]

    def _response(self, market: Market, rounds: int) -> np.ndarray:
        with solver_progress(None):
            rival = self.replies.__getitem__
            return hidden_response(market, rival, self._seat, rounds, self._start)[0]


def spread(table: np.ndarray, prices: int, chance: float) -> np.ndarray:
    """A table of chances that leaves a table of levels for a nearby price with this chance."""
    distance = np.abs(np.arange(1, prices + 1) - np.arange(prices + 1)[:, None])
    nearby = np.exp(-distance / max(_REACH * prices, 1))
    nearby = (1 - _ANYWHERE) * nearby / nearby.sum(axis=1, keepdims=True) + _ANYWHERE / prices
    return ((1 - chance) * (distance == 0) + chance * nearby).astype(np.float32)[table]
