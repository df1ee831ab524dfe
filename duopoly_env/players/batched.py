"""Agents that decide for many markets at once, as all of the package's own do."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from duopoly_env.engine.observation import Layout, layout
from duopoly_env.errors import UnsolvableError
from duopoly_env.players.agent import Agent
from duopoly_env.players.tabulation import tabulate_period
from duopoly_env.solvers.induction import check_solvable

_ONLY_SLOT = np.zeros(1, np.int64)


class BatchAgent(Agent):
    """An agent with a slot of memory for each market. Period 0 tells it that a season is new."""

    compiled = True
    """Whether it decides without Python's lock, so that threads gain."""
    one_at_a_time = False
    """Whether it may have memory that slots do not keep apart."""

    @cached_property
    def layout(self) -> Layout:
        """The fields of its observations."""
        return layout(self.market, self.seat, self.information)

    @property
    def table(self) -> np.ndarray | None:
        """The table by which the rules can play it without asking: see `Batch`."""
        return None

    @property
    def has_rule(self) -> bool:
        """Whether its move depends on no more than the period, the prices and the stocks."""
        return self.memoryless and not self.layout.sight.beliefs

    def act(self, observation: np.ndarray) -> int:
        return int(self.act_many(self.layout.checked(observation), _ONLY_SLOT)[0])

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """An action for each row of `observations`, which comes from the market in `slots`."""
        raise NotImplementedError

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        """A memoryless agent's actions by [row], or a random one's chances by [row, action]."""
        return self.act_many(observations, np.zeros(len(observations), np.int64))

    def for_batch(self, size: int, seed: int | None) -> Self:
        """A copy with `size` slots of its own."""
        twin = copy.copy(self)
        twin.rng = np.random.default_rng()
        twin.make_slots(size)
        twin.reset(seed)
        return twin

    def make_slots(self, size: int) -> None:
        """Replace its memory with a fresh one for `size` markets."""

    def check_has_rule(self) -> None:
        """Raise `UnsolvableError` unless the solvers can take this agent."""
        check_solvable(self.market, "an exact solution", planes=1)
        if not self.has_rule:
            raise UnsolvableError(
                f"the agent in seat {self.seat} depends on the season's history, or does not "
                "declare itself memoryless"
            )

    def rule(self, period: int) -> np.ndarray:
        """Its policy in one period, as the solvers take it: see `Rule`."""
        self.check_has_rule()
        if (rule := self._rules.get(period)) is None:
            rule = tabulate_period(self.layout, period, self.behaviour)
            if rule.ndim == 4:  # chances would take too much room
                self._rules[period] = rule
        return rule

    @cached_property
    def _rules(self) -> dict[int, np.ndarray]:
        return {}


class TableAgent(BatchAgent):
    """An agent that is nothing but its table."""

    memoryless = True

    @property
    def table(self) -> np.ndarray:
        raise NotImplementedError

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return look_up(self.table, self.layout, observations)

    def rule(self, period: int) -> np.ndarray:
        return self.table[min(period, len(self.table) - 1)]


def look_up(table: np.ndarray, seen: Layout, observations: np.ndarray) -> np.ndarray:
    """The actions that a table of levels gives for these observations."""
    period, stock, level, rival_levels, rival_stocks = seen.read(observations)
    cheapest = rival_levels[:, 0]
    if len(seen.rivals) > 1:
        none = len(seen.market.prices) + 1
        cheapest = np.where(rival_levels > 0, rival_levels, none).min(axis=1) % none
    situations = period, level, cheapest, stock, rival_stocks[:, 0]
    return np.maximum(table.take(np.ravel_multi_index(situations, table.shape, "clip")) - 1, 0)
