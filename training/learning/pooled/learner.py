"""The pooled policy gradient's rounds.

A memoryless agent meets few situations, and the rules are much faster than a gradient step. So each
round plays thousands of seasons, adds every move's advantage to a cell for its situation and price,
and takes one step on the sums. A step then costs the same for any number of samples.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from duopoly_env.agent import GivenTable
from training.learning.learner import Arrays, Learner, LearningTask
from training.learning.pooled.actor import TableActor
from training.learning.pooled.critic import TableCritic
from training.learning.rounds import PlayedSeasons

if TYPE_CHECKING:
    from training.learning.pooled.options import PooledOptions

_COOLING = 30  # the first temperature, over the last
_DAMPING, _DAMPING_WITH_LUCK = 0.08, 50  # in periods' profits; luck would swamp the fine features


class PooledLearner(Learner):
    """An actor for each of its seats, and a critic for each seat and opponent."""

    options: "PooledOptions"

    def __init__(self, task: LearningTask, options: "PooledOptions") -> None:
        super().__init__(task, options)
        self.seasons = options.seasons(task)
        full = task.information == "full"
        self._actors = {seat: TableActor(task.market, seat, full) for seat in task.seats}
        self._critics: dict[tuple[int, int], TableCritic] = {}
        self._agents: dict[int, GivenTable] = {}
        self._money = np.zeros(1)  # the most that a period has brought, as a round's mean
        self._begin_round()

    def agent(self, seat: int) -> GivenTable:
        if seat not in self._agents:
            self._agents[seat] = self._as_agent(seat, self._actors[seat].levels())
        return self._agents[seat]

    def explorer(self, seat: int) -> GivenTable:
        return self._explorers[seat]

    def live_agent(self, seat: int) -> GivenTable:
        """It meets itself as it explores, and so learns to answer unusual prices too."""
        return self._explorers[seat]

    def learn(self, played: Sequence[PlayedSeasons]) -> None:
        for part in played:
            critic, pool = (
                self._critic(part.seat, part.opponent),
                self._actors[part.seat].pool,
            )
            self._turnover += critic.learn(part.batch, pool, self.options.trace_decay)
            self._pooled_seasons += part.batch.size
        if self._pooled_seasons >= self.seasons or self.progress == 1:
            self._improve()
            self._begin_round()

    def state(self) -> Arrays:
        parts = {f"policy.{seat}": actor for seat, actor in self._actors.items()} | {
            f"critic.{seat}.{opponent}": each for (seat, opponent), each in self._critics.items()
        }
        return {"money": self._money} | {
            f"{prefix}.{name}": array
            for prefix, part in parts.items()
            for name, array in part.arrays().items()
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for name in state:
            if name.startswith("critic."):
                self._critic(*map(int, name.split(".")[1:3]))
        for name, array in self.state().items():
            array[...] = state[name]
        self._begin_round()

    def _critic(self, seat: int, opponent: int) -> TableCritic:
        privileged = self.options.privileged
        key = seat, opponent if privileged else 0  # a real firm is not told whom it meets
        if key not in self._critics:
            sees_rival_stock = privileged or self.task.information == "full"
            self._critics[key] = TableCritic(self.task.market, seat, sees_rival_stock, privileged)
        return self._critics[key]

    def _improve(self) -> None:
        """Take a step. All sums of money are relative to a period's, so the units do not matter."""
        periods = self._pooled_seasons * self.task.market.horizon
        money = self._money[0] = max(self._money[0], self._turnover / periods)
        if money == 0:
            return
        rate = self.options.learning_rate * min(1, 2 * (1.02 - self.progress))
        temperature = money * self.options.entropy / _COOLING**self.progress
        damping = money * (_DAMPING if self.options.privileged else _DAMPING_WITH_LUCK)
        for actor in self._actors.values():
            actor.improve(rate, temperature, damping)
        for critic in self._critics.values():
            critic.fade()

    def _begin_round(self) -> None:
        self._explorers = {
            seat: self._as_agent(seat, actor.begin_round()) for seat, actor in self._actors.items()
        }
        self._agents, self._pooled_seasons, self._turnover = {}, 0, 0.0

    def _as_agent(self, seat: int, table: np.ndarray) -> GivenTable:
        return GivenTable(self.task.market, seat, table, self.task.information)
