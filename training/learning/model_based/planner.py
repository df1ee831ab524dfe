"""One firm's loop: take in seasons, estimate the market and the rival, and solve that model."""

from collections.abc import Mapping

import numpy as np

from duopoly_env.markets import Market, PowerDemand
from duopoly_env.solvers import hidden_response, solver_progress
from training.learning.model_based.correction import corrected
from training.learning.model_based.demand import estimate_demand
from training.learning.model_based.periods import Periods
from training.learning.model_based.record import FirmRecord
from training.learning.model_based.replies import estimate_replies
from training.learning.model_based.rival_stock import rival_moves

LAST_EFFORT = 4
_ROUNDS = 3  # of fitting the replies, and of solving, for each unit of effort
_MOST_MOVES = 200_000  # that are kept. More would cost time, and add little.
_NEARBY, _ANYWHERE = 0.4, 0.05  # the chances of trying a price near the plan's, and any price
_REACH = 1 / 20  # of the grid: how far a nearby price tends to be


def known_rules(market: Market, seat: int) -> Market:
    """A market with only what the firm in `seat` is told. It takes its rival to be like itself."""
    own = {"cost": market.cost[seat], "salvage": market.salvage[seat]}
    return market.replace(demand=PowerDemand(), sales="poisson", **own)


class Planner:
    """A firm that knows the rules, and learns the rest from its own seasons.

    Attributes:
        fitted: The market with the kind of demand that fits best, or None until something is sold.
        market: The same, with a correction if the sales call for one. It plans in this one.
        plan: Its own table of levels.
    """

    def __init__(self, rules: Market, seat: int, rng: np.random.Generator) -> None:
        self._rules, self._seat, self._rng = rules, seat, rng
        self._seen = FirmRecord(*np.zeros((len(FirmRecord._fields), 0, rules.horizon), np.int32))
        self.fitted: Market | None = None
        self.market: Market | None = None
        self._replies: np.ndarray | None = None
        self.plan = np.full((1,) * 5, (len(rules.prices) + 1) // 2, np.int16)

    def observe(self, seasons: FirmRecord) -> None:
        """Add seasons to those that it has seen."""
        self._seen = self._seen.followed_by(seasons, _MOST_MOVES // self._rules.horizon)

    def estimate_market(self) -> None:
        """Fit the demand to all its sales."""
        if self._seen.sales.any():
            periods = Periods(self._rules, self._seat, self._seen)
            self.fitted = self._rules.replace(demand=estimate_demand(periods))
            self.market = corrected(self.fitted, periods)

    def improve(self, effort: int = 1) -> None:
        """Estimate the market and the rival again, and plan the hidden response to them."""
        self.estimate_market()
        if self.market:
            with solver_progress(None):
                self._replies = self._fitted_replies(effort)
                rival, rounds = self._replies.__getitem__, _ROUNDS * effort
                self.plan = hidden_response(self.market, rival, self._seat, rounds)[0]

    def replies(self) -> np.ndarray:
        """The rival's estimated table of chances. There must be an estimated market."""
        return self._fitted_replies(LAST_EFFORT) if self._replies is None else self._replies

    def _fitted_replies(self, effort: int) -> np.ndarray:
        assert self.market is not None
        moves = rival_moves(self.market, self._seat, self._seen)
        return estimate_replies(self.market, 1 - self._seat, moves, _ROUNDS * effort, self._rng)

    def exploring(self) -> np.ndarray:
        """A table of chances that spreads the plan's prices. Without a model, all are alike."""
        actions = len(self._rules.prices)
        distance = np.abs(np.arange(1, actions + 1) - self.plan[..., None])
        nearby = np.exp(-distance / (_REACH * actions))
        nearby /= nearby.sum(axis=-1, keepdims=True)
        spread = (
            (1 - _NEARBY - _ANYWHERE) * (distance == 0) + _NEARBY * nearby + _ANYWHERE / actions
        )
        return spread if self.market else np.full_like(spread, 1 / actions)

    def state(self) -> dict[str, np.ndarray]:
        """All that it needs to go on later."""
        return {"seen": np.stack(self._seen), "plan": self.plan}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Go on from what `state` gave."""
        self._seen, self.plan = FirmRecord(*state["seen"]), state["plan"]
        self.estimate_market()
