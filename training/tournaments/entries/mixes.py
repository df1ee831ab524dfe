"""A mix as an entrant: its agents' files are found, hashed and sent one agent at a time."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from duopoly_env.agent import is_mix, weighted_agents
from training.agent_files import AgentFiles, agent_name


def flattened(mix: Any) -> list[tuple[Any, float]]:
    """A mix's agents and weights, with those of any mix in it in that mix's place."""
    pairs = []
    for agent, weight in zip(*weighted_agents(mix), strict=True):
        inner = flattened(agent) if is_mix(agent) else [(agent, 1.0)]
        total = sum(part for _, part in inner)
        pairs += [(one, weight * part / total) for one, part in inner]
    return pairs


def name_of(agent: Any) -> str:
    """What to call an agent, or a mix, such as "0.7 uk + 0.3 fk"."""
    if not is_mix(agent):
        return agent_name(agent)
    return " + ".join(f"{weight:g} {agent_name(one)}" for one, weight in flattened(agent))


def members(agent: Any) -> list[Any]:
    """The agents of a mix that is flat, or else the agent alone."""
    return [one for one, _ in agent] if is_mix(agent) else [agent]


@dataclass(frozen=True)
class MixFiles(AgentFiles):
    """The files of all the agents of a mix that is flat."""

    parts: Sequence[AgentFiles] = ()

    @classmethod
    def of(cls, mix: Sequence[tuple[Any, float]], parts: Sequence[AgentFiles]) -> Self:
        """From the files of each of its agents."""
        return cls(mix, {p: sha for part in parts for p, sha in part.hashes.items()}, parts=parts)

    def digest(self) -> str:
        return hashlib.sha256(repr(self._weighted(lambda part: part.digest())).encode()).hexdigest()

    def packed(self) -> Self:
        return replace(self, parts=[part.packed() for part in self.parts])

    def unpack(self) -> Any:
        return self._weighted(lambda part: part.unpack())

    def _weighted(self, of: Callable[[AgentFiles], Any]) -> list[tuple[Any, float]]:
        pairs = zip(self.parts, self.agent, strict=True)
        return [(of(part), weight) for part, (_, weight) in pairs]
