"""An agent that reads a known rival's prices as evidence of its stock. It is not in the paper."""

from typing import Any, NamedTuple

import numpy as np

from duopoly_env.agent import BatchAgent
from duopoly_env.baselines.rivals import Response, once_for_each_rival
from duopoly_env.baselines.unknown_strategy import UnknownStrategy
from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import Situations, sales_pmf
from duopoly_env.markets import MarketLike, Rates, pair_mean, tabulate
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
    final_values,
    given_choice,
    induct,
    make_lookahead,
    score,
)


class _Memory(NamedTuple):
    """By slot: what the agent knew at its last move."""

    belief: np.ndarray  # [slot, rival's stock]; all zeros once the rival has acted out of character
    stock: np.ndarray
    rival_level: np.ndarray


class _Period(NamedTuple):
    """The time from one of the agent's moves to its next."""

    rates: Rates
    move: int  # the agent's, at its start
    unlimited: bool
    reply: Choice  # the rival's policy in between


class Bayes(Response):
    """Infer a known rival's stock from its prices. Its spec is `bayes:against=SPEC`.

    It keeps the exact belief `b` about the rival's stock `m`. From one of its moves to the next,
    the rival sells `j₁`, replies with a price, and sells `j₂`, and is seen not to have sold out:

        b'(m − j₁ − j₂) ∝ Σ b(m) · P(j₁) · P(reply | m − j₁) · P(j₂)

    It then takes the price `a` with the greatest `Σₘ b'(m) · Q(m, a)`, where `Q` is the best
    response's action value. If the rival sets a price that the assumed one never would, it plays UK
    for the rest of the season, since UK assumes nothing.

    Args:
        market: A `Market`, a preset's name or the path of a market file. It must have two firms.
        seat: The agent's seat. Seat 0 moves first.
        against: The rival that it expects, in any form of an agent. It must be memoryless.

    Raises:
        UnsolvableError: If the rival has memory, or the market is too large.
    """

    def __init__(self, market: MarketLike = "default", seat: int = 0, against: Any = None) -> None:
        super().__init__(market, seat, against)
        self._fallback = UnknownStrategy(self.market, self.seat)
        _plan(self.rival)
        self.make_slots(1)

    @property
    def beliefs(self) -> np.ndarray:
        """What it believed at its last move, by [slot, rival's stock]."""
        return self._memory.belief

    def make_slots(self, size: int) -> None:
        stocks = self.market.opening_stock[1 - self.seat] + 1
        self._memory = _Memory(np.zeros((size, stocks)), *np.zeros((2, size), np.int64))

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        seen, (looks, replies) = self.layout.read(observations), _plan(self.rival)
        seen = seen._replace(rival_levels=np.ascontiguousarray(seen.rival_levels[:, 0]))
        belief = self._updated_beliefs(seen, slots, replies)
        beliefs = Beliefs(seen.stock, seen.rival_levels, np.ones((len(slots), 1)), belief)
        scores = score(lambda t, _: looks[t], seen.period, beliefs, len(self.market.prices))
        actions = best_actions(scores)
        if (lost := ~belief.any(axis=1)).any():
            actions[lost] = self._fallback.act_many(observations[lost], slots[lost])
        return actions

    def _updated_beliefs(
        self, seen: Situations, slots: np.ndarray, replies: list[Choice]
    ) -> np.ndarray:
        market, memory = self.market, self._memory
        scratch = np.empty((4, max(market.opening_stock) + 1))
        for period, rows in by_period(seen.period):
            if period == 0:  # the opening stocks are common knowledge
                memory.belief[slots[rows]] = 0.0
                memory.belief[slots[rows], -1] = 1.0
            else:
                move = 2 * period + self.seat - 2
                past = _Period(tabulate(market), move, market.unlimited, replies[(move + 1) // 2])
                _filter(past, seen, rows, slots, memory, scratch)
        memory.stock[slots], memory.rival_level[slots] = seen.stock, seen.rival_levels
        return memory.belief[slots]


@once_for_each_rival
def _plan(rival: BatchAgent) -> tuple[list[Lookahead], list[Choice]]:
    """By period: the best response's values after its move, and the rival's policy."""
    market, seat, what = rival.market, 1 - rival.seat, "the Bayes agent"
    check_solvable(market, what, planes=market.horizon)
    standing = len(rival.policy(market.horizon - 1))
    check_solvable(market, what, planes=(market.horizon + 4) * standing)
    replies = [given_choice(rival.policy(period)) for period in range(market.horizon)]
    aheads = [_ahead(final_values(market))] if seat else []  # seat 1's last move ends the season
    for stage in induct(market, against(rival.policy, seat), what=what):
        if stage.seat != seat and stage.period >= seat:
            aheads.append(_ahead(stage.values))
    looks = [
        make_lookahead(market, 2 * t + seat, ahead) for t, ahead in enumerate(reversed(aheads))
    ]
    return [look.bounded() for look in looks], replies


def _ahead(values: np.ndarray) -> np.ndarray:
    """The agent's values at its rival's move, with the axes of `Lookahead.ahead`."""
    return np.ascontiguousarray(values[1, PROFIT, :, 1:].transpose(0, 3, 2, 1)[:, :, None])


@kernel
def _filter(
    past: _Period,
    seen: Situations,
    rows: np.ndarray,
    slots: np.ndarray,
    memory: _Memory,
    scratch: np.ndarray,
) -> None:
    """Carry beliefs over a period: the rival sells, replies, and sells again."""
    rival, most = 1 - past.move % 2, memory.belief.shape[1] - 1
    pmf, at_reply = scratch[2], scratch[3, : most + 1]
    for row in rows:
        belief, level, answer = memory.belief[slots[row]], seen.level[row], seen.rival_levels[row]
        had, standing = memory.stock[slots[row]], memory.rival_level[slots[row]]
        if answer == 0:  # it has sold out
            belief[:] = 0.0
            belief[0] = 1.0
            continue
        _sell(belief, pmf[: _pmf(past, 0, rival, standing, level, most, pmf)], at_reply)
        _weigh_by_reply(past, (standing, level, answer), had, seen.stock[row], scratch, at_reply)
        _sell(at_reply, pmf[: _pmf(past, 1, rival, answer, level, most, pmf)], belief)
        total = belief.sum()
        for rival_stock in range(most + 1 if total > 0 else 0):
            belief[rival_stock] /= total


@inlined
def _weigh_by_reply(
    past: _Period,
    levels: tuple[int, int, int],
    had: int,
    has: int,
    scratch: np.ndarray,
    belief: np.ndarray,
) -> None:
    """Multiply a belief by the chance of the rival's answer, and of the agent's own sales.

    The answer may depend on the agent's stock at that moment. The agent knows how much it sold in
    the period, but not how much of that was early, before the answer. So it sums over the splits.
    """
    (standing, level, answer), seat, sold = levels, past.move % 2, had - has
    first = scratch[0, : _pmf(past, 0, seat, level, standing, had, scratch[0])]
    second = scratch[1, : _pmf(past, 1, seat, level, answer, had, scratch[1])]
    for rival_stock in range(1, len(belief)):
        evidence = 0.0
        for early in range(max(sold - len(second) + 1, 0), min(sold + 1, len(first))):
            situation = standing, level, rival_stock, had - early
            evidence += first[early] * second[sold - early] * _chance(past.reply, situation, answer)
        belief[rival_stock] *= evidence


@inlined
def _pmf(
    past: _Period, interval: int, firm: int, level: int, other: int, stock: int, pmf: np.ndarray
) -> int:
    """`sales_pmf` for the fall in a firm's stock, in the period's first or second interval."""
    mean = pair_mean(past.rates, past.move + interval, firm, level, other)
    return sales_pmf(mean, past.rates.bernoulli, 0 if past.unlimited else stock, pmf)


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
