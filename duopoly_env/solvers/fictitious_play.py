"""An approximate equilibrium when neither firm sees the other's stock, and its certificate.

Both seats improve together, as `hidden.py` describes. That is smoothed fictitious play: each policy
is a running average of softened best responses, with a falling step and temperature.

The last third of the rounds are *cautious*. With the profits `u` and the ceilings `c`, firm 0 then
improves `u₀ − caution · (c₁ − u₁)`, and firm 1 likewise. So among prices that earn about the same,
each prefers those that leave its rival less to gain by deviating. The gradient of `c₁` comes from
the same two passes, taken with the best response in the rival's seat.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.compiling import thread_count, threaded_map
from duopoly_env.markets import Market
from duopoly_env.solvers.choices import Choice
from duopoly_env.solvers.exact import against, best_profit, best_response, profits
from duopoly_env.solvers.forward import situation_chances
from duopoly_env.solvers.hidden import (
    GREEDY,
    HiddenPolicy,
    Round,
    chances_at_moves,
    check_rounds,
    falling,
    pass_seconds,
    with_floor,
)
from duopoly_env.solvers.induction import Goal, Policy, induct
from duopoly_env.solvers.interval import PROFIT
from duopoly_env.solvers.limits import check_solvable
from duopoly_env.solvers.progress import reported, solver_progress

_PLAIN = Round(step=0.3, temperature=0.02), Round(step=0.015, temperature=0.001)
_CAUTIOUS = Round(step=0.04, temperature=0.001, caution=0.15), Round(step=0.005, temperature=0.0005)


@dataclass(frozen=True)
class Certificate:
    """How far two memoryless policies are from an equilibrium. Every figure is exact.

    A memoryless rival leaves nothing to gain from memory once both stocks are seen. So no strategy
    earns a firm more than its ceiling, and the pair is an ε-Nash equilibrium with ε = `max(gain)`.

    Attributes:
        profit: What each seat earns.
        ceiling: What each seat would earn with its best response, which sees both stocks.
    """

    profit: tuple[float, ...]
    ceiling: tuple[float, ...]

    @property
    def gain(self) -> tuple[float, ...]:
        """The most that each seat can gain by deviating."""
        return tuple(np.maximum(np.subtract(self.ceiling, self.profit), 0).tolist())

    @property
    def share_gained(self) -> tuple[float | None, ...]:
        """Each seat's gain as a share of its profit, or None if that is not positive."""
        pairs = zip(self.gain, self.profit, strict=True)
        return tuple(gain / profit if profit > 0 else None for gain, profit in pairs)

    @property
    def nash_conv(self) -> float:
        """The two gains, added."""
        return sum(self.gain)

    def rows(self) -> list[dict[str, Any]]:
        """A flat record for each seat."""
        names = "profit", "ceiling", "gain", "share_gained"
        return [{"seat": s} | {name: getattr(self, name)[s] for name in names} for s in range(2)]


class HiddenEquilibrium(NamedTuple):
    """Both seats' policies, and how good they are."""

    tables: tuple[np.ndarray, ...]  # chances by [period, 1, rival's level, stock, 1, action]
    certificate: Certificate


def certify(market: Market, policies: Sequence[Policy]) -> Certificate:
    """The certificate of any two policies."""
    ceilings = tuple(best_profit(market, policies[1 - seat], seat) for seat in range(2))
    return Certificate(tuple(profits(market, policies).tolist()), ceilings)


def default_rounds(market: Market) -> int:
    """How many rounds to play: more where they take only seconds."""
    check_solvable(market, "the equilibrium", planes=0)
    return 300 if pass_seconds(market) < 0.01 else 120


def hidden_equilibrium(market: Market, rounds: int) -> HiddenEquilibrium:
    """The pair that leaves the least to gain, of those that these rounds reach."""
    what, schedule = "the equilibrium", _schedule(market, rounds)
    passes = [7 if settings.caution else 3 for settings in schedule]
    check_rounds(market, what, sum(passes))
    with solver_progress(None):
        play = _FictitiousPlay(market)
    for settings in reported(what, schedule, passes):
        with solver_progress(None):
            play.improve(settings)
    with solver_progress(None):
        return play.best()


def _schedule(market: Market, rounds: int) -> list[Round]:
    if max(market.opening_stock) == 1:  # an offer then shows the whole stock, and this finds FK
        return [GREEDY]
    first, *later = [*falling(rounds - rounds // 3, *_PLAIN), *falling(rounds // 3, *_CAUTIOUS)]
    return [first._replace(step=1.0), *later]


class _Deviator:
    """The best response to one seat's policy, and how that seat's prices bear on its profit.

    Attributes:
        ceiling: Its profit.
        reached: By period, the chances of the policy's situations when it plays the deviator.
        scores: By period, minus the deviator's profit after each action, weighted by `reached`.
    """

    def __init__(self, market: Market, policy: HiddenPolicy, seat: int) -> None:
        self._market, self._policy, self._seat = market, policy, seat
        self._table = best_response(market, policy, seat)

    def respond(self) -> None:
        """Catch up with the policy. The chances are those of the response of one round before."""
        market, policy, seat = self._market, self._policy, self._seat
        self.reached = chances_at_moves(
            market, against(policy, seat, self._table.__getitem__), 1 - seat
        )
        self.scores = [policy.blank_scores(period) for period in range(market.horizon)]
        for stage in induct(market, against(self._scoring, seat)):
            if stage.seat == seat:
                self._table[stage.period] = stage.levels
        self.ceiling = float(stage.values[seat, PROFIT, 0, 0, -1, -1])

    def _scoring(self, period: int) -> Choice:
        chances, weights = self._policy(period), -self.reached[period]
        return Choice((0.0, 1.0), chances=chances, beliefs=weights, scores=self.scores[period])


class _FictitiousPlay:
    """Both seats' policies, from round to round."""

    def __init__(self, market: Market) -> None:
        self._market, self._profits = market, profits(market, [Goal.OWN_PROFIT] * 2)
        self._policies = [HiddenPolicy(market, seat, self._profits[seat]) for seat in range(2)]
        self._deviators: list[_Deviator] = []  # by the seat whose policy they respond to
        self._least_gain, self._best_tables = np.inf, self._tables()

    def improve(self, settings: Round) -> None:
        """Play one round."""
        if settings.caution:
            self._find_deviations()
        moves = islice(situation_chances(self._market, self._policies), 2 * self._market.horizon)
        reached = [chances[0] for chances in moves]
        plans = [partial(self._choice, seat, reached[seat::2], settings) for seat in range(2)]
        self._profits = profits(self._market, plans)

    def best(self) -> HiddenEquilibrium:
        """The last pair, or an earlier one that was better. It is certified afresh."""
        last = certify(self._market, self._policies)
        self._keep_if_best(last.ceiling)
        policies = [table.__getitem__ for table in self._best_tables]
        return HiddenEquilibrium(self._best_tables, certify(self._market, policies))

    def _find_deviations(self) -> None:
        self._deviators = self._deviators or [
            _Deviator(self._market, policy, 1 - seat) for seat, policy in enumerate(self._policies)
        ]
        with threaded_map(min(thread_count(), 2)) as run:
            run(_Deviator.respond, self._deviators)
        self._keep_if_best([deviator.ceiling for deviator in reversed(self._deviators)])

    def _keep_if_best(self, ceilings: Sequence[float]) -> None:
        units = [policy.unit or 1.0 for policy in self._policies]
        if (gain := ((ceilings - self._profits) / units).max()) < self._least_gain:
            self._least_gain, self._best_tables = gain, self._tables()

    def _tables(self) -> tuple[np.ndarray, ...]:
        return tuple(policy.chances.copy() for policy in self._policies)

    def _choice(self, seat: int, reached: list[np.ndarray], settings: Round, period: int) -> Choice:
        own, rival = self._policies[seat], self._policies[1 - seat]
        choice = own.improved(period, reached[period], settings)
        if not (settings.caution and rival.unit):
            return choice
        # A score is the objective's gradient, divided by how often its situation occurs in all.
        deviator, weights = self._deviators[seat], with_floor(reached[period])
        total = (weights + settings.caution * deviator.reached[period]).sum(axis=-1, keepdims=True)
        caution = settings.caution * own.unit / rival.unit  # each gain counts as a share
        scores = caution * deviator.scores[period] / total
        return choice._replace(goal=(1.0, caution), beliefs=weights / total, scores=scores)
