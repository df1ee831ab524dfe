"""Whom the learner meets."""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent
from duopoly_env.engine import covering
from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from training.learning.settings import Settings


class Mixture(BatchAgent):
    """Each season, one of several agents, drawn by weight. Each sees only what it may."""

    compiled = False

    def __init__(self, members: Sequence[BatchAgent], weights: Iterable[float]) -> None:
        super().__init__(members[0].market, members[0].seat)
        self.information = covering(member.information for member in members)
        self.one_at_a_time = any(member.one_at_a_time for member in members)
        self.members, self.weights = list(members), list(weights)
        self._drawn = np.zeros(1, int)

    def for_batch(self, size: int, seed: int | None) -> Self:
        twin = super().for_batch(size, None)
        twin.members = [member.for_batch(size, None) for member in self.members]
        twin.weights, twin._drawn = list(self.weights), np.zeros(size, int)
        twin.reset(seed)
        return twin

    def add(self, member: BatchAgent, weight: float) -> None:
        """Take in a member, which needs no more information than the others do."""
        self.members.append(member.for_batch(len(self._drawn), None))
        self.weights.append(weight)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        for member in self.members if seed is not None else []:
            member.reset(int(self.rng.integers(2**63)))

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


def make_rivals(settings: Settings, market: Market, seat: int) -> list[BatchAgent]:
    """The agents in the other seats, in their order, when the learner is in `seat`."""
    others, given = [other for other in range(market.firms) if other != seat], settings.opponent
    if isinstance(given, str):
        return [make_batch_agent(given, market, other) for other in others]
    if isinstance(given, tuple) and len(others) > 1:
        if len(given) != len(others):
            raise InputError(
                f"give one opponent, or one for each of the {len(others)} other seats, or weights "
                "for a mix"
            )
        return [make_batch_agent(s, market, other) for s, other in zip(given, others, strict=True)]
    weights = list(given.values()) if isinstance(given, dict) else [1.0] * len(given)
    return [
        Mixture([make_batch_agent(s, market, other) for s in given], weights) for other in others
    ]
