"""What a user's agent may do once its claim to be memoryless has been verified.

It is then tabulated and scored exactly, and one copy of it serves all markets of a batch.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary, proxy

import numpy as np

from duopoly_env.agent import BatchAgent, check_can_tabulate, tabulate_period
from duopoly_env.errors import AgentError, UnsolvableError
from duopoly_env.markets import Market
from duopoly_env.solvers import check_solvable
from duopoly_env.user_agents.batched import BatchPlayer
from duopoly_env.user_agents.player import DeclaredAgent, Player
from duopoly_env.user_agents.rows import RowPlayer
from duopoly_env.user_agents.source import AgentSource
from duopoly_env.user_agents.verification import (
    DRAWS,
    LOOKS_BACK,
    MemoryTrial,
    first_difference,
    repeats_with_a_seed,
    seasons_for,
    try_alone,
    try_together,
)

_Seating = Callable[[AgentSource, Market, int], BatchAgent]

_MOVES_OF_A_TRIAL, _MOVES_IF_IT_DRAWS = 5_000, 50_000
_MOST_BYTES_OF_CHANCES = 3.2e8

_chances: WeakKeyDictionary[BatchAgent, dict[int, np.ndarray]] = WeakKeyDictionary()
"""By period, the chances of the two agents that were tabulated last. More would take much room."""

_harmless = set[str | None]()
"""The code of the policies that have shown no state of their own."""


class UserAgent(DeclaredAgent):
    """A user's agent, which is taken to be memoryless only as far as trials bear that out.

    The trials and the tabulation ask copies, so that they never change the user's own object.

    Args:
        reseat: Makes an agent like this one, from a source, for a market and a seat.
    """

    def __init__(
        self, source: AgentSource, sample: Any, market: Market, seat: int, reseat: _Seating
    ) -> None:
        super().__init__(source, sample, market, seat)
        is_users_own = self.answers_batches and not self.is_policy
        self._code = sample.code if self.is_policy else None
        self._reseat, self._users_own = reseat, sample if is_users_own else None

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "_tabulating"} | {"_users_own": None}

    @property
    def has_policy(self) -> bool:
        return super().has_policy and self._trials[-1].objection is None

    @property
    def seems_memoryless(self) -> bool:
        with suppress(AgentError):  # perhaps only in situations that it will never meet
            return self._trials[-1].objection is None
        return False

    @property
    def may_have_memory(self) -> bool:
        if self.answers_batches:
            return self.one_at_a_time
        if not self.memoryless and (not self.is_function or self.source.obstacle):
            return True  # a trial would change an agent that cannot be copied
        return not self.seems_memoryless

    def check_has_policy(self) -> None:
        check_solvable(self.market, "an exact solution", planes=1, any_moves=True)
        if super().has_policy:
            check_can_tabulate(self.layout)
        if super().has_policy and (objection := self._trials[-1].objection):
            raise self.false_claim(objection)
        super().check_has_policy()

    def false_claim(self, objection: str) -> UnsolvableError:
        """The error that says why it cannot be scored exactly."""
        claim = f"the agent in seat {self.seat} declares itself memoryless"
        return UnsolvableError(f"{claim}, but {objection}", seat=self.seat)

    def note_undeclared_state(self, briefly: bool = False) -> None:
        """A policy that fails its trials gets a note, and a warning unless luck is the only cause.

        With `briefly`, a policy is not tried if one with the same code has given no warning, since
        self-play may bring a new snapshot at every step.
        """
        if not (self.is_policy and self.memoryless) or (briefly and self._code in _harmless):
            return
        with suppress(AgentError):
            if not self.source.obstacle and (trial := self._trials[-1]).objection:
                self.notes[:] = self.notes or [str(self.false_claim(trial.objection))]
                if not (trial.draws and repeats_with_a_seed(self.player(), trial)):
                    self.note(self.notes[0])
                    return
        _harmless.add(self._code)

    def player(self, size: int = 1, **how: Any) -> Player:
        """A new one, of the kind that this agent needs."""
        return (BatchPlayer if self.answers_batches else RowPlayer)(self, size, **how)

    def for_user(self) -> Any:
        return self.player(original=True) if self._users_own is None else self._users_own

    def for_seat(self, market: Market, seat: int) -> BatchAgent:
        same = (market, seat) == (self.market, self.seat)
        return self if same else self._reseat(self.source.renewed(), market, seat)

    def for_match(self) -> Any:
        return self.player(kept=[])

    def for_batch(self, size: int, seed: int | None) -> Any:
        return self.player().for_batch(size, seed)

    def reset(self, seed: int | None = None) -> None:
        self._playing.reset(seed)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return self._playing.act_many(observations, slots)

    _playing = cached_property(player)  # for a mix in a loop of the user's own

    @cached_property
    def _trials(self) -> list[MemoryTrial]:
        return try_alone(self)

    @cached_property
    def _tabulating(self) -> Player:
        asked = UserAgent.for_batch(proxy(self), 1, 0)  # a cycle would keep its tables in memory
        asked.behaviour(self._trials[0].observations[:1])  # in which it may make a network
        asked.copies[0].watch_generators()
        return asked

    def _tabulate(self, period: int) -> np.ndarray:
        if (policy := _chances.get(self, {}).get(period)) is None:
            policy = self._checked_policy(period)
            if policy.ndim > 4 and policy.nbytes * self.market.horizon <= _MOST_BYTES_OF_CHANCES:
                _chances.setdefault(self, {})[period] = policy
                for earlier in list(_chances)[:-2]:
                    _chances.pop(earlier, None)
        return policy

    def _checked_policy(self, period: int) -> np.ndarray:
        asked = self._tabulating
        try:
            policy = tabulate_period(self.layout, period, asked.behaviour)
        except AgentError:
            if not any(viewer.looked_back for viewer in asked.viewers):
                raise
        if any(viewer.looked_back for viewer in asked.viewers):
            raise self.false_claim(LOOKS_BACK)
        for trial in self._trials:
            if objection := self._departure(policy, period, trial):
                raise self.false_claim(objection)
        if asked.has_drawn:
            raise self.false_claim(DRAWS)
        return policy

    def _departure(self, policy: np.ndarray, period: int, trial: MemoryTrial) -> str | None:
        """Where one period's table differs from what the agent did in real seasons."""
        seen = self.layout.read(shown := trial.observations)
        now = seen.period == period
        axes = seen.level, seen.rival_levels[:, 0], seen.stock, seen.rival_stocks[:, 0]
        entries = policy[
            tuple(a[now].clip(0, n - 1) for a, n in zip(axes, policy.shape, strict=False))
        ]
        tabulated = entries if entries.ndim > 1 else entries - 1
        return first_difference(self._tabulating, shown[now], trial.answers[now], tabulated)


def check_exact(agents: Sequence[BatchAgent]) -> None:
    """Raise `UnsolvableError` unless the agents' match can be solved exactly."""
    for agent in agents:
        agent.check_has_policy()
    check_claims(agents, agents)


def check_claims(agents: Sequence[BatchAgent], tried: Sequence[BatchAgent]) -> None:
    """Try users' agents in the match among `agents`, since a memory may show in no other.

    Raises:
        UnsolvableError: If one of the `tried`, each of which has a policy, departs from it.
    """
    if users := [agent for agent in tried if isinstance(agent, UserAgent)]:
        draws = any(t.draws and t.answers.ndim == 1 for agent in users for t in agent._trials)
        long = draws or not any(agent.one_at_a_time for agent in agents)  # batches cost little
        seasons = seasons_for(agents[0].market, _MOVES_IF_IT_DRAWS if long else _MOVES_OF_A_TRIAL)
        seated = sorted(agents, key=lambda agent: agent.seat)
        for agent, trial in zip(users, try_together(seated, users, seasons, 0), strict=True):
            if trial.objection:
                raise agent.false_claim(trial.objection)


def verified(agents: Sequence[BatchAgent], episodes: int, seed: int) -> list[BatchAgent]:
    """The agents of a match, with those that prove memoryless in it set to play in batches."""
    for member in (one for agent in agents for one in getattr(agent, "members", [agent])):
        if isinstance(member, UserAgent):
            member.note_undeclared_state()
    waiting = [agent for agent in agents if agent.one_at_a_time]
    users = [a for a in waiting if isinstance(a, UserAgent) and a.memoryless]
    if not users or len(users) < len(waiting):
        return list(agents)
    seasons = min(episodes, seasons_for(agents[0].market, _MOVES_OF_A_TRIAL))
    if any(trial.objection for trial in try_together(agents, users, seasons, seed)):
        return list(agents)
    twins = {agent.seat: agent.player(verified=True) for agent in users}
    return [twins.get(agent.seat, agent) for agent in agents]
