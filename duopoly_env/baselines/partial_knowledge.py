"""PK, which estimates both stocks from the public prices."""

from functools import lru_cache
from numbers import Real

import numpy as np

from duopoly_env.agent import BatchAgent, Situation
from duopoly_env.errors import InputError
from duopoly_env.markets import Market, MarketLike
from duopoly_env.solvers import (
    TOO_CLOSE,
    Beliefs,
    Bounds,
    Lookahead,
    OneDecider,
    anticipate,
    best_actions,
    bounds_bytes,
    check_fk_is_defined,
    check_solvable,
    clear_actions,
    equilibrium,
    make_bounds,
    most_sales,
    reported,
    score,
    support,
)

_MOST_BYTES_AHEAD = 6e8
_MOST_BYTES_OF_BOUNDS = 3e8
_FEW_ROWS = 32  # fewer are not worth the making of bounds


class PartialKnowledge(BatchAgent):
    """PK: estimate both stocks from the public prices. Its spec is `pk` or `pk:z=0.6`.

    This is the hidden Markov heuristic of Schlosser and Richly (2018), equations 16 to 18. It
    scores each price `a` over the next two intervals, in which it sells `i` and its rival `j`:

        E[(a − cost) · min(n, i) + δ · z · V_FK((n − i)⁺, (m̃ − j)⁺, reply)]

    Here `n` is its true stock. The expectation is also over the public beliefs about its stock and
    the rival's, `ñ` and `m̃` (equations 12 and 13), and `reply` is FK's price for those. Where
    leftovers have a salvage value, `z` scales only what FK earns beyond that.

    Args:
        market: A `Market`, a preset's name or the path of a market file. It must have two firms.
        seat: The agent's seat. Seat 0 moves first.
        z: How much of FK's value it expects to get. A lower `z` sells sooner.

    Raises:
        UnsolvableError: If the market is too large, or has simultaneous moves or more than two
            firms.
    """

    information = "belief"
    memoryless = True  # the history is in its observations

    def __init__(self, market: MarketLike = "default", seat: int = 0, z: float = 0.8) -> None:
        super().__init__(market, seat)
        if not (isinstance(z, Real) and 0 <= z < np.inf):
            raise InputError(f"z must be a number of at least 0, not {z!r}")
        check_fk_is_defined(self.market, "PK")
        check_solvable(self.market, "PK", planes=2.5 * self.market.horizon + 10)
        equilibrium(self.market)
        self.z: float = z
        _prepared(self.market, self.seat, z)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        bounds = len(observations) >= _FEW_ROWS and _bounds(self.market, self.seat, self.z)
        if not bounds or type(self).scores is not PartialKnowledge.scores:  # a subclass's own count
            return best_actions(self.scores(observations, whole=False))
        seen, first = self.layout.read(observations), self.layout.fields["own_belief"].start
        beliefs = np.ascontiguousarray(observations[:, first : self.layout.size])
        actions = clear_actions(bounds, seen.period, seen.stock, seen.rival_levels[:, 0], beliefs)
        if (close := actions == TOO_CLOSE).any():
            actions[close] = best_actions(self.scores(observations[close], whole=False))
        return actions

    def act_one(self, observation: np.ndarray, situation: Situation) -> int:
        if not (prepared := _prepared(self.market, self.seat, self.z)):
            return super().act_one(observation, situation)
        (period, stock, _, rival_levels, _), fields = situation, self.layout.fields
        own, rival = observation[fields["own_belief"]], observation[fields["rival_belief"]]
        return self._decider.best_action(prepared[period], stock, rival_levels[0], own, rival)

    def make_slots(self, size: int) -> None:
        own, rival = (self.market.opening_stock[firm] + 1 for firm in (self.seat, 1 - self.seat))
        self._decider = OneDecider(own, rival, len(self.market.prices))

    def scores(self, observations: np.ndarray, whole: bool = True) -> np.ndarray:
        """Equation 16, by [row, action]. Unless `whole`, only its best action is sure."""
        seen, fields = self.layout.read(observations), self.layout.fields
        own, rival = (
            observations[:, fields[f]].astype(float) for f in ("own_belief", "rival_belief")
        )
        beliefs = Beliefs(seen.stock, np.ascontiguousarray(seen.rival_levels[:, 0]), own, rival)
        prepared = _prepared(self.market, self.seat, self.z)

        def look_for(period: int, rows: np.ndarray) -> Lookahead:
            return prepared[period] if prepared else self._just_for(period, beliefs, rows)

        return score(look_for, seen.period, beliefs, len(self.market.prices), whole)

    def _just_for(self, period: int, beliefs: Beliefs, rows: np.ndarray) -> Lookahead:
        """A lookahead that covers only the stocks that these rows can have after the interval."""
        spans = [(beliefs.stock[rows].min(), beliefs.stock[rows].max())]
        spans += [support(belief[rows].max(axis=0)) for belief in (beliefs.own, beliefs.rival)]
        move = 2 * period + self.seat
        reach = most_sales(self.market, move)
        spans = [(max(int(least) - reach, 0), int(most)) for least, most in spans]
        return anticipate(self.market, move, self.z, spans)


@lru_cache(maxsize=6)
def _prepared(market: Market, seat: int, z: float) -> list[Lookahead]:
    """Every period's lookahead, or nothing if they would take too much room."""
    spans = [(0, market.opening_stock[firm]) for firm in (seat, seat, 1 - seat)]
    pmfs = 2 * (len(market.prices) + 1) * (most_sales(market) + 1)
    cells = np.prod([most + 1.0 for _, most in spans]) + pmfs
    if 8 * market.horizon * len(market.prices) * cells > _MOST_BYTES_AHEAD:
        return []
    moves = reported("PK", range(seat, 2 * market.horizon, 2))
    return [anticipate(market, move, z, spans).bounded() for move in moves]


@lru_cache(maxsize=4)
def _bounds(market: Market, seat: int, z: float) -> Bounds | None:
    """The tables that settle most decisions sooner, or None if they would not pay."""
    if market.unlimited or bounds_bytes(market, seat) > _MOST_BYTES_OF_BOUNDS:
        return None
    return make_bounds(market, seat, looks) if (looks := _prepared(market, seat, z)) else None
