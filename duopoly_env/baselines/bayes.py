"""An agent that reads a known rival's prices as evidence of its stock. It is not in the paper."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.agent import BatchAgent
from duopoly_env.baselines.rivals import memoryless_rival
from duopoly_env.baselines.unknown_strategy import UnknownStrategy
from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import Situations, sales_pmf
from duopoly_env.markets import Market, Rates, pair_mean, tabulate
from duopoly_env.solvers import (
    PROFIT,
    Beliefs,
    Choice,
    Lookahead,
    against,
    best_actions,
    by_period,
    check_solvable,
    entry,
    given_choice,
    induct,
    lookahead,
    score,
)


class _Memory(NamedTuple):
    """By slot: what the agent knew at its last move."""

    belief: np.ndarray  # [slot, rival's stock]; all zeros once the rival has acted out of character
    stock: np.ndarray
    rival_level: np.ndarray


class Bayes(BatchAgent):
    """Keep the exact belief about the rival's stock, and weight the best response's values by it.

    If the rival sets a price that the assumed one never would, it plays UK for the rest of the
    season, since UK assumes nothing.
    """

    def __init__(self, market: Market, seat: int, against: Any) -> None:
        super().__init__(market, seat)
        self._rival = memoryless_rival(self, against)
        self._fallback = UnknownStrategy(market, seat)
        _plan(self._rival)
        self.make_slots(1)

    def make_slots(self, size: int) -> None:
        stocks = self.market.opening_stock[1 - self.seat] + 1
        self._memory = _Memory(np.zeros((size, stocks)), *np.zeros((2, size), np.int64))

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        seen, memory = self.layout.read(observations), self._memory
        seen = seen._replace(rival_levels=np.ascontiguousarray(seen.rival_levels[:, 0]))
        looks, replies = _plan(self._rival)
        scratch = np.empty((4, max(self.market.opening_stock) + 1))
        for period, rows in by_period(seen.period):
            if period == 0:
                memory.belief[slots[rows]] = (
                    np.arange(memory.belief.shape[1]) == memory.belief.shape[1] - 1
                )
            else:
                move = 2 * period + self.seat - 2
                reply = replies[(move + 1) // 2]
                _filter(tabulate(self.market), move, reply, seen, rows, slots, memory, scratch)
        memory.stock[slots], memory.rival_level[slots] = seen.stock, seen.rival_levels

        belief = memory.belief[slots]
        beliefs = Beliefs(seen.stock, seen.rival_levels, np.ones((len(slots), 1)), belief)
        scores = score(lambda t, _: looks[t], seen.period, beliefs, len(self.market.prices))
        actions = best_actions(scores)
        if (lost := ~belief.any(axis=1)).any():
            actions[lost] = self._fallback.act_many(observations[lost], slots[lost])
        return actions


@lru_cache(maxsize=4)
def _plan(rival: BatchAgent) -> tuple[list[Lookahead], list[Choice]]:
    """By period: the best response's values after its move, and the rival's policy."""
    market, seat = rival.market, 1 - rival.seat
    check_solvable(market, "the Bayes agent", planes=market.horizon)
    standing = len(rival.policy(market.horizon - 1))
    check_solvable(market, "the Bayes agent", planes=(market.horizon + 4) * standing)
    replies = [given_choice(rival.policy(period)) for period in range(market.horizon)]
    stocks = market.opening_stock[seat] + 1, 1, market.opening_stock[1 - seat] + 1
    aheads = [np.zeros((1, *stocks, len(market.prices)))] * market.horizon
    for stage in induct(market, against(rival.policy, seat)):
        if stage.seat != seat and stage.period >= seat:
            values = stage.values[1, PROFIT, :, 1:].transpose(0, 3, 2, 1)
            aheads[stage.period - seat] = np.ascontiguousarray(values[:, :, None])
    looks = [lookahead(market, 2 * period + seat, ahead) for period, ahead in enumerate(aheads)]
    return [look.bounded() for look in looks], replies


@kernel
def _filter(
    rates: Rates,
    move: int,
    reply: Choice,
    seen: Situations,
    rows: np.ndarray,
    slots: np.ndarray,
    memory: _Memory,
    scratch: np.ndarray,
) -> None:
    """Carry beliefs from the agent's `move` to its next one.

    It knows how much it sold, but not how much of that was before the rival's reply.
    """
    seat, stocks = move % 2, memory.belief.shape[1]
    first, second, pmf, between = scratch[0], scratch[1], scratch[2], scratch[3, :stocks]
    for row in rows:
        belief, level, answer = memory.belief[slots[row]], seen.level[row], seen.rival_levels[row]
        had, standing = memory.stock[slots[row]], memory.rival_level[slots[row]]
        if answer == 0:
            belief[:] = 0.0
            belief[0] = 1.0
            continue
        sold = had - seen.stock[row]
        first_terms = _pmf(rates, move, seat, level, standing, had, first)
        second_terms = _pmf(rates, move + 1, seat, level, answer, had, second)
        _sell(belief, pmf[: _pmf(rates, move, 1 - seat, standing, level, stocks - 1, pmf)], between)
        for rival_stock in range(1, stocks):
            evidence = 0.0
            for early in range(max(sold - second_terms + 1, 0), min(sold + 1, first_terms)):
                situation = standing, level, rival_stock, had - early
                evidence += first[early] * second[sold - early] * _chance(reply, situation, answer)
            between[rival_stock] *= evidence
        _sell(
            between, pmf[: _pmf(rates, move + 1, 1 - seat, answer, level, stocks - 1, pmf)], belief
        )
        total = belief.sum()
        for rival_stock in range(stocks if total > 0 else 0):
            belief[rival_stock] /= total


@inlined
def _pmf(
    rates: Rates, move: int, firm: int, level: int, other: int, stock: int, pmf: np.ndarray
) -> int:
    return sales_pmf(pair_mean(rates, move, firm, level, other), rates.bernoulli, stock, pmf)


@inlined
def _sell(belief: np.ndarray, pmf: np.ndarray, out: np.ndarray) -> None:
    """The chance of each stock after the sales, leaving out a sell-out, which did not happen."""
    out[:] = 0.0
    for left in range(1, len(belief)):
        for sales in range(min(len(pmf), len(belief) - left)):
            out[left] += pmf[sales] * belief[left + sales]


@inlined
def _chance(reply: Choice, situation: tuple[int, int, int, int], level: int) -> float:
    if len(reply.chances):
        return reply.chances[entry(reply.chances, *situation)][level - 1]
    return 1.0 if reply.levels[entry(reply.levels, *situation)] == level else 0.0
