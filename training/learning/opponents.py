"""Whom the learner meets."""

import copy
from collections.abc import Callable, Mapping, Sequence

from duopoly_env.agent import BatchAgent, Mixture, as_table
from duopoly_env.envs import MoveLog

Team = Sequence[BatchAgent]
"""The agents in all seats but the learner's, in the order of their seats."""


class Opponents:
    """The agents in the other seats: fixed ones, the learner itself, or a mix of both.

    In self-play, the learner as it is now and each of its snapshots are equally likely.

    Args:
        fixed: For each of the learner's seats, the fixed agents. It is empty in pure self-play.
            Beside self-play, each is a `Mixture`.
        self_share: The chance that a seat is played by the learner itself or by a snapshot.
        live_agent: Gives the learner's present agent for a seat.
        log: Takes the moves that the learner makes against one fixed rival.

    Attributes:
        snapshots: The learner's earlier agents, each by seat.
    """

    def __init__(
        self,
        fixed: Mapping[int, Team],
        self_share: float,
        live_agent: Callable[[int], BatchAgent],
        log: MoveLog | None = None,
    ) -> None:
        self.fixed, self.self_share, self._live_agent = fixed, self_share, live_agent
        self.log = log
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
