"""A weighted mix of agents, of which one is drawn for each season."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np

from duopoly_env.agent.batched import BatchAgent
from duopoly_env.agent.view import View
from duopoly_env.engine import covering
from duopoly_env.errors import InputError
from duopoly_env.markets import Market

_LEAST_DRAWN = 64  # members at a time, since a call of the generator takes longer than a step


class Mixture(BatchAgent):
    """Each season, one of several agents, drawn by weight. Each sees only what it may."""

    compiled = False

    def __init__(self, members: Sequence[BatchAgent], weights: Iterable[float]) -> None:
        if not all(member.is_built_in for member in members):
            raise InputError("give a mix of your own agents as a list of (agent, weight) pairs")
        super().__init__(members[0].market, members[0].seat)
        self.information = covering(member.information for member in members)
        self.one_at_a_time = any(member.one_at_a_time for member in members)
        self.runs_users_code = any(member.runs_users_code for member in members)
        self.members, self.weights = list(members), list(weights)
        self._drawn = np.zeros(1, int)

    @property
    def may_have_memory(self) -> bool:
        return any(member.may_have_memory for member in self.members)

    @property
    def notes(self) -> Sequence[str]:  # type: ignore[override]
        return [note for member in self.members for note in member.notes]

    def for_seat(self, market: Market, seat: int) -> BatchAgent:
        members = [member.for_seat(market, seat) for member in self.members]
        return self if members == self.members else Mixture(members, self.weights)

    def for_match(self) -> Self:
        twin = copy.copy(self)
        twin.members = [member.for_match() for member in self.members]
        return twin

    def for_batch(self, size: int, seed: int | None) -> Self:
        twin = copy.copy(self)
        twin.members = [member.for_batch(size, None) for member in self.members]
        twin.weights, twin._drawn = list(self.weights), np.zeros(size, int)
        twin.rng = np.random.default_rng()
        twin.reset(seed)
        return twin

    def make_slots(self, size: int) -> None:
        for member in self.members:
            member.make_slots(size)

    def grow_to(self, larger: "Mixture") -> None:
        """Take the weights and the further members of a mixture that starts with these members."""
        added = larger.members[len(self.members) :]
        self.members += [member.for_batch(len(self._drawn), None) for member in added]
        self.weights = list(larger.weights)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        for member in self.members if seed is not None else []:
            member.reset(int(self.rng.integers(2**63)))

    def keep_apart_from(self, others: Sequence[BatchAgent], size: int, originals: bool) -> None:
        for member in self.members:
            member.keep_apart_from(others, size, originals)

    def leave_users_code(self) -> None:
        for member in self.members:
            member.leave_users_code()

    def watch(
        self, callback: Callable[[View | None], None], on_load: Callable[[int], None] | None = None
    ) -> None:
        for member in self.members:
            member.watch(callback, on_load)

    def note_sales(self, slots: np.ndarray, sold: np.ndarray) -> None:
        for member in self.members:
            member.note_sales(slots, sold)

    def draw(self, seasons: int) -> np.ndarray:
        """The members for the next seasons. Two calls draw what one would for their sum."""
        chances = np.divide(self.weights, sum(self.weights))
        return self.rng.choice(len(chances), seasons, p=chances)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        opening = slots[self.layout.read(observations).period == 0]
        self._drawn[opening] = self.draw(len(opening))
        actions, drawn = np.zeros(len(slots), np.int64), self._drawn[slots]
        for index in np.unique(drawn):
            member, rows = self.members[index], drawn == index
            seen = observations[rows][:, self.layout.columns(member.layout)]
            actions[rows] = member.act_many(seen, slots[rows])
        return actions


class MemberQueue:
    """A mix's members, drawn ahead for the rules, which take one as the mix opens a season.

    Attributes:
        members: How many have been taken, and then the members: see `Rules`.
    """

    def __init__(self, mix: Mixture, size: int) -> None:
        self.mix, self._spare = mix, max(size, _LEAST_DRAWN)
        self.members = np.zeros(1 + size + self._spare, np.uint32)
        self.draw_anew()

    def draw_anew(self) -> None:
        """Replace all the members, once the mix has been seeded."""
        self.members[0], self.members[1:] = 0, self.mix.draw(len(self.members) - 1)

    def refill(self) -> None:
        """Make sure that there is a member for every market."""
        if (taken := self.members.item(0)) > self._spare:
            self.members[:] = np.r_[0, self.members[1 + taken :], self.mix.draw(taken)]


def is_mix(given: Any) -> bool:
    """Whether a user means a mix: a mapping from agents to weights, or a list of such pairs."""
    if isinstance(given, list | tuple) and given:
        return all(_is_pair(entry) and not is_mix(entry) for entry in given)
    return isinstance(given, Mapping)


def weighted_agents(given: Any) -> tuple[list[Any], list[float]]:
    """A mix's agents and their weights. One whose weight is 0 is left out."""
    pairs = list(given.items() if isinstance(given, Mapping) else given)
    for agent, weight in pairs:
        is_number = isinstance(weight, Real) and not isinstance(weight, bool)
        if not (is_number and 0 <= weight < math.inf):
            raise InputError(
                f"the weight of {agent!r:.40} in a mix must be a finite number of at least 0, not "
                f'{weight!r:.40}: write a mix as {{"uk": 0.7, "fk": 0.3}}, or as (agent, weight) '
                "pairs"
            )
    kept = [(agent, float(weight)) for agent, weight in pairs if weight]
    if not 0 < sum(weight for _, weight in kept) < math.inf:
        raise InputError("a mix needs an agent with a weight above 0, and a finite sum of weights")
    return [agent for agent, _ in kept], [weight for _, weight in kept]


def _is_pair(entry: Any) -> bool:
    return isinstance(entry, list | tuple) and len(entry) == 2
