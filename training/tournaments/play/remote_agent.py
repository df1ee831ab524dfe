"""An entrant that has a process of its own, as its match sees it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from duopoly_env.agent import BatchAgent, Situation
from duopoly_env.engine import Layout, layout
from duopoly_env.errors import AgentError
from duopoly_env.markets import Market
from duopoly_env.user_code import switching
from training.workers import BETWEEN_MOVES, OwnProcess, Proxy, Reference


class RemoteAgent(Proxy):
    """The agent there checks its user's answers. Moves and tables are checked again here.

    That is because its user's code may have patched what the first check relies on.
    """

    @staticmethod
    def or_proxy(process: OwnProcess, reference: Reference) -> Proxy:
        """The right stand-in for any object of an entrant's process."""
        kind = RemoteAgent if issubclass(reference.kind, BatchAgent) else Proxy
        return kind(process, reference)

    @cached_property
    def seat(self) -> int:
        return self.process.seat

    @cached_property
    def market(self) -> Market:
        return self.__getattr__("market")

    @cached_property
    def layout(self) -> Layout:
        return layout(self.market, self.seat, self.information)

    @cached_property
    def table(self) -> np.ndarray | None:
        table = self.__getattr__("table")
        return table if table is None else self._checked_policy(table)

    def policy(self, period: int) -> np.ndarray:
        return self._checked_policy(self.call_method("policy", period))

    def act_one(self, observation: np.ndarray, situation: Situation) -> int:
        action = self.apply(_act_one, observation.tobytes(), situation)
        self._require(0 <= action < len(self.market.prices))
        return action

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        actions = self.call_method("act_many", observations, slots)
        self._require(actions.shape == slots.shape)
        self._require(((actions >= 0) & (actions < len(self.market.prices))).all())
        return actions

    def keep_apart_from(self, others: Sequence[BatchAgent], size: int, originals: bool) -> None:
        """Its process does that."""

    def leave_users_code(self) -> None:
        """Its process does that after each call."""

    def _checked_policy(self, policy: np.ndarray) -> np.ndarray:
        most = 1 + 1e-5 if policy.dtype.kind == "f" else len(self.market.prices)
        self._require(policy.min() >= 0 and policy.max() <= most)
        return policy

    def _require(self, sound: Any) -> None:
        if not sound:
            reason = "changed a library so that its moves were no longer prices of the market"
            raise AgentError(self.seat, reason, BETWEEN_MOVES)


def _act_one(agent: BatchAgent, observation: bytes, situation: Situation) -> int:
    with switching():
        return agent.act_one(np.frombuffer(observation, np.float32).copy(), situation)
