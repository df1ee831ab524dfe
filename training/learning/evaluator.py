"""Measure an agent during and after its training."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

import numpy as np

from duopoly_env.agent import BatchAgent
from duopoly_env.errors import UnsolvableError
from duopoly_env.markets import Market
from duopoly_env.simulation import simulate
from training.evaluation import (
    BASELINES,
    Profit,
    RunningMoments,
    baseline_agents,
    ceiling,
    collusion_index,
    default_episodes,
    expected_profit,
    share,
    total_gain,
)
from training.learning.opponents import Team, unmixed
from training.learning.results import TrainingEvaluation

CHOOSING_SEED, REPORTING_SEED = 1001, 1002
_MOST_WORK = 2e8  # periods × prices² × stocks: above it, solving would slow the training down
_CHEAP_EQUILIBRIUM = 300_000  # the same measure, for one that takes a few seconds to solve


class _Case(NamedTuple):
    weight: float
    seat: int
    rivals: Sequence[BatchAgent]
    ceiling: float | None


class Evaluator:
    """Measures a learner's agents, and says which of two is the better.

    Args:
        market: Where they play.
        fixed: For each of the learner's seats, its fixed opponents. Pure self-play has none.
        self_share: The part of its seasons in which the learner meets itself.
    """

    def __init__(self, market: Market, fixed: Mapping[int, Team], self_share: float) -> None:
        work = market.horizon * len(market.prices) ** 2 * np.prod(market.opening_stock, dtype=float)
        self._market, self._small = market, market.firms == 2 and work <= _MOST_WORK
        self._self_share = self_share
        self._cases = [
            _Case(weight / len(fixed), seat, members, ceiling(members[0]))
            for seat, team in fixed.items()
            for weight, members in unmixed(team)
        ]

    def evaluate(
        self, agents: Mapping[int, BatchAgent], steps: int, final: bool = False
    ) -> TrainingEvaluation:
        """How good the learner's agents, by seat, are. A `final` one has seasons of its own."""
        if not self._self_share:
            return self._against_fixed(agents, steps, final)
        alone = self._self_play(list(agents.values()), steps, final)
        if not self._cases:
            return alone
        incentives = alone.model_dump(include={"nash_conv", "collusion_index"})
        return self._against_fixed(agents, steps, final).model_copy(update=incentives)

    def prefers(self, later: TrainingEvaluation, best: TrainingEvaluation) -> bool:
        """Whether a later agent is to be kept in place of the best so far.

        The better agent falls less short of a best response, on average over whom it meets. Against
        fixed opponents it earns more, and against itself it has the lower NashConv. An untrained
        agent can be an equilibrium, at the lowest price, so self-play never keeps one.
        """
        if not self._self_share:
            return later.profit > best.profit
        if best.steps == 0 or later.nash_conv is None or best.nash_conv is None:
            return True
        against_itself = (best.nash_conv - later.nash_conv) / self._market.firms
        against_others = later.profit - best.profit
        return self._self_share * against_itself + (1 - self._self_share) * against_others > 0

    def baselines(self) -> dict[str, float]:
        """What the baselines earn in the learner's place. A large market gets only UK."""
        names = BASELINES if self._small else ["uk"]
        seats = {case.seat for case in self._cases} or range(self._market.firms)
        found = {seat: baseline_agents(self._market, seat, names) for seat in seats}
        measure = self._against_fixed if self._cases else self.evaluate
        return {
            name: measure({seat: agents[name] for seat, agents in found.items()}, 0, False).profit
            for name in found[min(seats)]
        }

    def _against_fixed(
        self, agents: Mapping[int, BatchAgent], steps: int, final: bool
    ) -> TrainingEvaluation:
        found = [self._profit(agents[c.seat], c.rivals, c.ceiling, final) for c in self._cases]
        weights = np.array([case.weight for case in self._cases])
        profit, ceilings = weights @ [f.profit for f in found], [c.ceiling for c in self._cases]
        best = None if None in ceilings else float(weights @ np.array(ceilings))
        return TrainingEvaluation(
            steps=steps,
            method="exact" if all(f.method == "exact" for f in found) else "simulated",
            profit=profit,
            stderr=weights
            @ [f.stderr for f in found],  # the cases share their seasons, so errors add
            ceiling=best,
            share=share(profit, best),
        )

    def _profit(
        self, own: BatchAgent, rivals: Sequence[BatchAgent], best: float | None, final: bool
    ) -> Profit:
        agents = [own, *rivals]
        exact = (self._small or final) and all(agent.has_policy for agent in agents)
        episodes = None if exact and self._market.firms == 2 else self._episodes(agents, final)
        seed = REPORTING_SEED if final else CHOOSING_SEED
        return expected_profit(own, rivals, episodes, seed, best if self._small else None)

    def _self_play(
        self, agents: Sequence[BatchAgent], steps: int, final: bool
    ) -> TrainingEvaluation:
        market = self._market
        if self._small and agents[0].has_policy:
            earned = [expected_profit(agents[s], [agents[1 - s]], None, 0) for s in range(2)]
            profit, stderr = fmean(e.profit for e in earned), max(e.stderr for e in earned)
            found = TrainingEvaluation(
                steps=steps, method=earned[0].method, profit=profit, stderr=stderr
            )
            with suppress(UnsolvableError):
                found.nash_conv = total_gain(agents)
        else:
            running, seed = RunningMoments(1), REPORTING_SEED if final else CHOOSING_SEED
            for block in simulate(market, agents, self._episodes(agents, final), seed):
                running.add(block.profit.mean(axis=1, keepdims=True))
            found = TrainingEvaluation(
                steps=steps, method="simulated", profit=running.mean[0], stderr=running.stderr[0]
            )
        with suppress(UnsolvableError):
            found.collusion_index = collusion_index([found.profit] * 2, market)
        return found

    def _episodes(self, agents: Sequence[BatchAgent], final: bool) -> int:
        return default_episodes(agents) * (10 if final else 2) // (5 if self._small else 50)


def equilibrium_is_cheap(market: Market, information: str) -> bool:
    """Whether the equilibrium under hidden stock is worth solving unasked, to compare with."""
    if market.firms != 2 or market.simultaneous:
        return False  # the solver has no step for these
    if market.unlimited or information == "full":
        return False  # with nothing hidden, FK is the equilibrium
    stocks = math.prod(stock + 1 for stock in market.opening_stock)
    return market.horizon * max(stocks * len(market.prices) ** 2, 10_000) <= _CHEAP_EQUILIBRIUM
