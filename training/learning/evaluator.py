"""Measure an agent during and after its training."""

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
from training.learning.results import TrainingEvaluation
from training.learning.rivals import Mixture

CHOOSING_SEED, REPORTING_SEED = 1001, 1002
_MOST_WORK = 2e8  # periods × prices² × stocks: above it, solving would slow the training down


class _Case(NamedTuple):
    weight: float
    seat: int
    rivals: Sequence[BatchAgent]
    ceiling: float | None


class Evaluator:
    """Readings against fixed rivals, given by the learner's seat, or with none in self-play."""

    def __init__(self, market: Market, rivals: Mapping[int, Sequence[BatchAgent]]) -> None:
        work = market.horizon * len(market.prices) ** 2 * np.prod(market.opening_stock, dtype=float)
        self._market, self._small = market, market.firms == 2 and work <= _MOST_WORK
        self._cases = [
            _Case(weight / len(rivals), seat, members, ceiling(members[0]))
            for seat, team in rivals.items()
            for weight, members in _unmixed(team)
        ]

    def read(
        self, players: Mapping[int, BatchAgent], steps: int, final: bool = False
    ) -> TrainingEvaluation:
        """A reading of the learner's agents, by seat. A `final` one has seasons of its own."""
        if not self._cases:
            return self._self_play(list(players.values()), steps, final)
        found = [self._profit(players[c.seat], c.rivals, c.ceiling, final) for c in self._cases]
        weights = np.array([case.weight for case in self._cases])
        profit, ceilings = weights @ [f.profit for f in found], [c.ceiling for c in self._cases]
        best = None if None in ceilings else float(weights @ np.array(ceilings))
        return TrainingEvaluation(
            steps=steps,
            method="exact" if all(f.method == "exact" for f in found) else "simulated",
            profit=profit,
            stderr=weights @ [f.stderr for f in found],  # the cases share their luck, so errors add
            ceiling=best,
            share=share(profit, best),
        )

    def baselines(self) -> dict[str, float]:
        """What the baselines earn in the learner's place. A large market gets only UK."""
        names = BASELINES if self._small else ["uk"]
        seats = {case.seat for case in self._cases} or range(self._market.firms)
        found = {seat: baseline_agents(self._market, seat, names) for seat in seats}
        return {
            name: self.read({seat: agents[name] for seat, agents in found.items()}, 0).profit
            for name in found[min(seats)]
        }

    def _profit(
        self, player: BatchAgent, rivals: Sequence[BatchAgent], best: float | None, final: bool
    ) -> Profit:
        agents = [player, *rivals]
        exact = (self._small or final) and all(agent.has_policy for agent in agents)
        episodes = None if exact and self._market.firms == 2 else self._episodes(agents, final)
        seed = REPORTING_SEED if final else CHOOSING_SEED
        return expected_profit(player, rivals, episodes, seed, best if self._small else None)

    def _self_play(
        self, players: Sequence[BatchAgent], steps: int, final: bool
    ) -> TrainingEvaluation:
        market = self._market
        if self._small and players[0].has_policy:
            earned = [expected_profit(players[s], [players[1 - s]], None, 0) for s in range(2)]
            profit, stderr = fmean(e.profit for e in earned), max(e.stderr for e in earned)
            reading = TrainingEvaluation(
                steps=steps, method=earned[0].method, profit=profit, stderr=stderr
            )
            with suppress(UnsolvableError):
                reading.nash_conv = total_gain(players)
        else:
            running, seed = RunningMoments(1), REPORTING_SEED if final else CHOOSING_SEED
            for block in simulate(market, players, self._episodes(players, final), seed):
                running.add(block.profit.mean(axis=1, keepdims=True))
            reading = TrainingEvaluation(
                steps=steps, method="simulated", profit=running.mean[0], stderr=running.stderr[0]
            )
        with suppress(UnsolvableError):
            reading.collusion_index = collusion_index([reading.profit] * 2, market)
        return reading

    def _episodes(self, agents: Sequence[BatchAgent], final: bool) -> int:
        return default_episodes(agents) * (10 if final else 2) // (5 if self._small else 50)


def _unmixed(team: Sequence[BatchAgent]) -> list[tuple[float, Sequence[BatchAgent]]]:
    """A duopoly's mix as its members, each of which may be solved exactly."""
    if len(team) == 1 and isinstance(mix := team[0], Mixture):
        return [(w / sum(mix.weights), [m]) for w, m in zip(mix.weights, mix.members, strict=True)]
    return [(1.0, team)]
