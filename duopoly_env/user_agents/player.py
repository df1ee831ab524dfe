"""What a user's agent declares, and how it is played in one batch of markets."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NoReturn, Self

import numpy as np

from duopoly_env.agent import Agent, BatchAgent, View, Viewer
from duopoly_env.engine import check_information, seed_sequence
from duopoly_env.errors import AgentError, InputError, warn
from duopoly_env.markets import Market
from duopoly_env.user_agents.answers import BadAnswerError, sb3_mend
from duopoly_env.user_agents.construction import WRITE_INIT, lacks_seat, reset_arguments
from duopoly_env.user_agents.policies import SeatedPolicy
from duopoly_env.user_agents.source import AgentCopy, AgentSource
from duopoly_env.user_code import describe

_GLOBAL_STREAM = 3
_BYTES_AROUND_A_COPY, _MOST_BYTES_OF_COPIES = 20_000, 2e9


def unwatched(_: Any) -> None:
    """The callback of an agent that nobody watches."""


class DeclaredAgent(BatchAgent):
    """A user's agent in a seat, as a `sample` of it describes itself.

    Attributes:
        callback: Called with the view before the user's code runs, and with None afterwards.
        on_load: Called with the seat before a copy is loaded.
        seems_memoryless: Whether it has passed trials for memory, whatever it claims.
    """

    compiled = False
    runs_users_code = True
    seems_memoryless: Any = False

    def __init__(self, source: AgentSource, sample: Any, market: Market, seat: int) -> None:
        super().__init__(market, seat)
        self.source, self.is_function = source, not hasattr(sample, "act")
        self.answers_batches = isinstance(sample, BatchAgent) and sample.decides_in_batches
        self.one_at_a_time = not self.answers_batches or bool(sample.one_at_a_time)
        self.information = check_information(getattr(sample, "information", "hidden"))
        self.memoryless = bool(getattr(sample, "memoryless", False))
        self.gives_chances = hasattr(sample, "probabilities")
        self.is_policy = isinstance(sample, SeatedPolicy)
        self.forgets_each_season = self.is_policy and sample.forgets_each_season
        self.has_own_act = getattr(type(sample), "act", None) is not Agent.act
        self.has_own_behaviour = getattr(type(sample), "behaviour", 0) is not BatchAgent.behaviour
        self.reset_arguments = reset_arguments(sample)
        self.callback: Callable[[View | None], None] = unwatched
        self.on_load: Callable[[int], None] = unwatched
        self.notes: list[str] = []

    @cached_property
    def bytes_of_a_copy(self) -> int:
        """About how much memory each one takes."""
        with suppress(InputError):
            sample = self.source.copy(self.market, self.seat, 0)
            return _BYTES_AROUND_A_COPY + len(sample.packed().content)
        return _BYTES_AROUND_A_COPY

    def watch(
        self, callback: Callable[[View | None], None], on_load: Callable[[int], None] | None = None
    ) -> None:
        earlier, self.on_load = self.callback, on_load or self.on_load
        self.callback = callback if earlier is unwatched else partial(_both, earlier, callback)

    def note_undeclared_state(self, briefly: bool = False) -> None:
        """Call it before a policy plays many markets without an exact solution's checks."""

    def note(self, text: str) -> None:
        """Keep and issue the first note, so that the user is not told the same a thousand times."""
        self.notes[:] = self.notes or [text]
        warn(self.notes[0], seat=self.seat)


class Player(BatchAgent):
    """Loads a user's agent for `size` markets, asks it, and checks every answer.

    Args:
        verified: Whether it has proved memoryless in this match, so that one copy plays in batches.
        original: Whether the user's own object plays, if it is not playing elsewhere.
        kept: Holds a batched agent's copy for all batches of a match, so that it can learn.

    Attributes:
        one_copy: Whether one copy serves all markets.
        copies, viewers: Those that it has loaded, and those that have made its views.
        record: If a list, it gets the slots, observations, actions and chances of real moves.
    """

    compiled = False
    runs_users_code = True
    why_answers_differ: str

    def __init__(
        self,
        agent: DeclaredAgent,
        size: int = 1,
        *,
        verified: bool = False,
        original: bool = False,
        kept: list[tuple[AgentCopy, BatchAgent]] | None = None,
    ) -> None:
        super().__init__(agent.market, agent.seat)
        self.agent, self._verified, self.original, self._kept = agent, verified, original, kept
        self.information, self.memoryless = agent.information, agent.memoryless
        self.one_at_a_time, self.notes = agent.one_at_a_time and not verified, agent.notes
        self.one_copy = verified or agent.answers_batches or (size > 1 and self._must_share(size))
        self.make_slots(size)

    @property
    def has_drawn(self) -> bool:
        """Whether the user's code has drawn random numbers."""
        return any(v.has_drawn for v in self.viewers) or any(c.has_drawn for c in self.copies)

    def make_slots(self, size: int) -> None:
        self.copies: list[AgentCopy] = []
        self.viewers: list[Viewer] = []
        self.record: list[tuple[Any, ...]] | None = None
        self._stream: tuple[int | None, int] = None, 0

    def for_batch(self, size: int, seed: int | None) -> Self:
        player = type(self)(self.agent, size, verified=self._verified, kept=self._kept)
        player.reset(seed)
        return player

    def for_match(self) -> Self:
        return type(self)(self.agent, verified=self._verified, kept=[])

    def policy(self, period: int) -> np.ndarray:
        return self.agent.policy(period)

    def keep_apart_from(self, others: Sequence[BatchAgent], size: int, originals: bool) -> None:
        """At most one of the user's own objects plays, since two may have state in common."""
        mixed = (getattr(other, "members", [other]) for other in others)  # as in a mix
        users = [one for members in mixed for one in members if isinstance(one, Player)]
        taken = any(other.original and other.agent.source.is_live for other in users)
        self.original = originals and (self.one_copy or (size == 1 and not taken))
        if originals and size > 1:
            self.agent.note_undeclared_state(briefly=True)
        states = [other.agent.source.state for other in users]
        if not self.agent.answers_batches and self.agent.source.state in states:
            self._warn_of_repeated_draws()
            if (obstacle := self.agent.source.obstacle) and not self.agent.seems_memoryless:
                raise InputError(f"two seats would share one memory, and {obstacle}")

    def leave_users_code(self) -> None:
        self.agent.callback(None)

    def is_close_call(self, shown: np.ndarray, row: int, first: int, second: int) -> bool:
        """Whether rounding alone explains why it gave these two actions for one row of `shown`."""
        return False

    def _must_share(self, size: int) -> bool:
        """Whether all markets share one copy. Refuses if neither that nor one each will do."""
        agent = self.agent
        if self.memoryless and agent.seems_memoryless:
            return True
        obstacle = agent.source.obstacle
        if not obstacle and size * agent.bytes_of_a_copy > _MOST_BYTES_OF_COPIES:
            obstacle = f"{size:,} copies would take over {_MOST_BYTES_OF_COPIES / 1e9:g} GB"
        if obstacle and not agent.seems_memoryless:
            raise InputError(
                f"the agent in seat {self.seat} has memory or moves at random, so each market "
                f"needs a copy of its own, but {obstacle}"
            )
        if not obstacle:
            self._warn_of_repeated_draws()
        else:
            warn(
                f"all markets share the agent in seat {self.seat}, since {obstacle}. It showed no "
                "memory in a trial: if it has none, declare it memoryless"
            )
        return bool(obstacle)

    def _warn_of_repeated_draws(self) -> None:
        if self.agent.source.repeats_draws:
            warn(
                f"the agent in seat {self.seat} holds a random generator of its own, so all its "
                "copies draw the same numbers. For independent ones, use view.rng or self.rng"
            )

    def _global_seed(self, stream: tuple[int | None, int]) -> int:
        return int(seed_sequence(*stream, _GLOBAL_STREAM, self.seat).generate_state(1)[0] // 2)

    def _load(self, stream: tuple[int | None, int]) -> AgentCopy:
        if self.one_copy and self.copies:
            return self.copies[0]
        source, load = self.agent.source, self.agent.source.copy
        if source.is_live and self.original and (self.one_copy or not source.is_in_use):
            load = partial(source.original, to_itself=not self.one_copy)
        elif source.obstacle and not self.memoryless:
            self.agent.note(
                f"the agent in seat {self.seat} carries what it remembers from one match to the "
                f"next, since {source.obstacle}"
            )
        self.agent.on_load(self.seat)
        try:
            self.copies.append(load(self.market, self.seat, self._global_seed(stream)))
        except InputError as error:
            raise AgentError(self.seat, str(error), "while loading") from error
        return self.copies[-1]

    def _blame(self, error: BaseException, agent: Any, view: View) -> NoReturn:
        """Raise the `AgentError` for a user's function or object that failed on this view."""
        if isinstance(error, BadAnswerError):
            raise AgentError(self.seat, str(error), str(view)) from error.__cause__
        reason = f"raised {describe(error)}"
        if isinstance(error, AttributeError) and isinstance(agent, Agent):
            is_cause = lacks_seat(error) and not hasattr(agent, "seat")
            reason += f". Pass its class, or {WRITE_INIT}" if is_cause else ""
        elif mend := sb3_mend(agent):
            reason += mend
        elif hasattr(agent, "forward") and not hasattr(agent, "act"):
            reason += ". If it is a network that takes observations, pass agents.from_policy of it"
        raise AgentError(self.seat, reason, str(view)) from error


def _both(first: Callable[[Any], None], second: Callable[[Any], None], view: View | None) -> None:
    first(view)
    second(view)
