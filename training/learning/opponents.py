"""Whom the learner meets."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Self

import numpy as np

from duopoly_env.agent import BatchAgent, as_table
from duopoly_env.engine import covering

Team = Sequence[BatchAgent]
"""The agents in all seats but the learner's, in the order of their seats."""


class Mixture(BatchAgent):
    """Each season, one of several agents, drawn by weight. Each sees only what it may."""

    compiled = False

    def __init__(self, members: Sequence[BatchAgent], weights: Iterable[float]) -> None:
        super().__init__(members[0].market, members[0].seat)
        self.information = covering(member.information for member in members)
        self.one_at_a_time = any(member.one_at_a_time for member in members)
        self.members, self.weights = list(members), list(weights)
        self._drawn = np.zeros(1, int)

    @property
    def may_have_memory(self) -> bool:
        return any(member.may_have_memory for member in self.members)

    def for_batch(self, size: int, seed: int | None) -> Self:
        twin = super().for_batch(size, None)
        twin.members = [member.for_batch(size, None) for member in self.members]
        twin.weights, twin._drawn = list(self.weights), np.zeros(size, int)
        twin.reset(seed)
        return twin

    def grow_to(self, larger: "Mixture") -> None:
        """Take the weights and the further members of a mixture that starts with these members."""
        added = larger.members[len(self.members) :]
        self.members += [member.for_batch(len(self._drawn), None) for member in added]
        self.weights = list(larger.weights)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        for member in self.members if seed is not None else []:
            member.reset(int(self.rng.integers(2**63)))

    def note_sales(self, slots: np.ndarray, sold: np.ndarray) -> None:
        for member in self.members:
            member.note_sales(slots, sold)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        opening = slots[self.layout.read(observations).period == 0]
        chances = np.divide(self.weights, sum(self.weights))
        self._drawn[opening] = self.rng.choice(len(chances), len(opening), p=chances)
        actions, drawn = np.zeros(len(slots), np.int64), self._drawn[slots]
        for index in np.unique(drawn):
            member, rows = self.members[index], drawn == index
            seen = observations[rows][:, self.layout.columns(member.layout)]
            actions[rows] = member.act_many(seen, slots[rows])
        return actions


class Opponents:
    """The agents in the other seats: fixed ones, the learner itself, or a mix of both.

    In self-play, the learner as it is now and each of its snapshots are equally likely.

    Args:
        fixed: For each of the learner's seats, the fixed agents. It is empty in pure self-play.
            Beside self-play, each is a `Mixture`.
        self_share: The chance that a seat is played by the learner itself or by a snapshot.
        live_agent: Gives the learner's present agent for a seat.

    Attributes:
        snapshots: The learner's earlier agents, each by seat.
    """

    def __init__(
        self,
        fixed: Mapping[int, Team],
        self_share: float,
        live_agent: Callable[[int], BatchAgent],
    ) -> None:
        self.fixed, self.self_share, self._live_agent = fixed, self_share, live_agent
        self.snapshots: list[Mapping[int, BatchAgent]] = []

    def team(self, seat: int) -> Team:
        """Whom the learner meets in this seat, as things stand."""
        if not self.self_share:
            return self.fixed[seat]
        firms = self._live_agent(seat).market.firms
        others = [other for other in range(firms) if other != seat]
        return [self._mix(other, self.fixed.get(seat, ())) for other in others]

    def tabulated(self) -> "Opponents":
        """The same opponents, with a table in place of each fixed one that a table can hold."""
        twin = copy.copy(self)
        twin.fixed = {seat: list(map(_as_table, team)) for seat, team in self.fixed.items()}
        return twin

    def _mix(self, seat: int, fixed: Team) -> Mixture:
        given = [pair for mix in fixed if mix.seat == seat for pair in unmixed([mix])]
        selves = [self._live_agent(seat), *(snapshot[seat] for snapshot in self.snapshots)]
        weights = [(1 - self.self_share) * weight for weight, _ in given]
        weights += [self.self_share / len(selves)] * len(selves)
        return Mixture([*(member for _, (member,) in given), *selves], weights)


def unmixed(team: Team) -> list[tuple[float, Team]]:
    """A duopoly's mix as its members, with their chances. Each may then be solved or compiled."""
    if len(team) == 1 and isinstance(mix := team[0], Mixture):
        return [(w / sum(mix.weights), [m]) for w, m in zip(mix.weights, mix.members, strict=True)]
    return [(1.0, team)]


def _as_table(agent: BatchAgent) -> BatchAgent:
    """A memoryless network or user's agent as a table, which the compiled loop plays."""
    if isinstance(agent, Mixture):
        return Mixture(list(map(_as_table, agent.members)), agent.weights)
    return as_table(agent)
