"""A user's own function or object in a seat.

Each match, and each market of a batch, plays a copy of its own. Only an agent whose claim to be
memoryless has been verified is asked about many markets through one copy.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from duopoly_env.agent import Agent, BatchAgent, Situation, View, Viewer, agent_seed, situations
from duopoly_env.engine import check_information, seed_sequence
from duopoly_env.errors import AgentError, InputError, warn
from duopoly_env.markets import Market, nearest_action
from duopoly_env.user_agents.answers import as_action, as_chances, as_price, near_the_grid
from duopoly_env.user_agents.blame import blame
from duopoly_env.user_agents.construction import reset_arguments, start_season
from duopoly_env.user_agents.source import AgentCopy, AgentSource
from duopoly_env.user_code import switching

_GLOBAL_STREAM = 3
_PLAYS_ITSELF = "carries what it remembers from one match to the next"
_MOST_KNOWN_PRICES = 2_000


def unwatched(_: Any) -> None:
    """The callback of an agent that nobody watches."""


class _Slot:
    """What belongs to one market of a batch."""

    def __init__(self, viewer: Viewer) -> None:
        self.viewer = viewer
        self.copy: AgentCopy | None = None
        self.stream: tuple[int | None, int] = None, 0
        self.season_seeds: np.random.Generator | None = None  # if it was seeded by itself


class UserAgent(BatchAgent):
    """Asks copies of a user's agent, and checks every answer.

    Attributes:
        callback: Called with the view before the user's code runs, and with None afterwards.
        on_load: Called with the seat before a copy is loaded.
        notes: What the user should know about its answers.
        record: If a list, it gets the slots, observations, actions and chances of real moves.
        answers_batches: Whether the user's code is given many observations at once.
        one_copy: Whether it is taken to be memoryless, so that all markets share one copy.
        may_use_original: Whether the user's own object plays, if it is not playing elsewhere.
    """

    compiled = False
    one_at_a_time = True
    runs_users_code = True
    answers_batches = False
    one_copy = False
    may_use_original = False
    why_answers_differ = (
        "it has memory or moves at random, which needs a method probabilities(observation)"
    )

    def __init__(self, source: AgentSource, sample: Any, market: Market, seat: int) -> None:
        super().__init__(market, seat)
        self.source, self.is_function = source, not hasattr(sample, "act")
        self.information = check_information(getattr(sample, "information", "hidden"))
        self.memoryless = bool(getattr(sample, "memoryless", False))
        self.gives_chances = hasattr(sample, "probabilities")
        acts = getattr(type(sample), "act", None) is not Agent.act
        self._only_gives_chances = self.gives_chances and not acts
        self.callback: Callable[[View | None], None] = unwatched
        self.on_load: Callable[[int], None] = unwatched
        self.notes: list[str] = []
        self._near_the_grid = near_the_grid(market.prices)
        self._reset_arguments = reset_arguments(sample)
        self.make_slots(1)

    @property
    def seems_memoryless(self) -> bool:
        """Whether it has passed trials for memory, whatever it claims."""
        return False

    @property
    def has_looked_back(self) -> bool:
        """Whether it has read a view's sales or history."""
        return any(slot.viewer.looked_back for slot in self._slots.values())

    @property
    def drew_while_loading(self) -> bool:
        """Whether a copy used the global generator of `random` or NumPy as it was made."""
        return any(slot.copy.drew_while_loading for slot in self._slots.values() if slot.copy)

    @property
    def has_drawn(self) -> bool:
        """Whether it has used one of the generators that the package seeds."""
        copies = [(slot.viewer, slot.copy) for slot in self._slots.values() if slot.copy]
        return any(viewer.has_drawn or loaded.has_drawn for viewer, loaded in copies)

    def make_slots(self, size: int) -> None:
        self._slots: dict[int, _Slot] = {}
        self._stream: tuple[int | None, int] = None, 0
        self._shared: AgentCopy | None = None
        self._has_warned = False
        self._known_actions: dict[float, int] = {}  # by price, since most agents repeat a few
        self.record: list[tuple[Any, ...]] | None = None

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        if seed is not None:
            self._seed_slots(seed, 0)

    def seed_markets(self, seed: int | None, first_stream: int) -> None:
        if not self.is_function or self._reset_arguments is not None:
            Agent.reset(self, agent_seed(seed, first_stream))
        self._seed_slots(seed, first_stream)

    def seed_each(self, seeds: Mapping[int, int]) -> None:
        for index, seed in seeds.items():
            self._seed_slot(slot := self._slot(index), seed, 0)
            slot.season_seeds = np.random.default_rng(seed_sequence(agent_seed(seed, 0), self.seat))

    def note_sales(self, slots: np.ndarray, sold: np.ndarray) -> None:
        for index, amount in zip(slots.tolist(), sold.tolist(), strict=True):
            self._slot(index).viewer.sold = int(amount) if amount.is_integer() else amount

    def act_one(self, observation: np.ndarray, situation: Situation) -> int:
        """Call it within `switching`, and call `callback(None)` before any slow work."""
        question = self._move if self.record is None else self._recorded_move
        return self._ask(question, self._slots.get(0) or self._slot(0), situation, observation)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        rows = zip(slots.tolist(), situations(self.layout, observations), observations, strict=True)
        with switching():
            actions = [self._ask(self._move, self._slot(i), now, seen) for i, now, seen in rows]
        self.callback(None)
        return np.array(actions, np.int64)

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        question, slot = self._chances if self.gives_chances else self._move, self._slot(0)
        answers = []
        with switching():
            for row in zip(situations(self.layout, observations), observations, strict=True):
                slot.viewer.forget()
                answers.append(self._ask(question, slot, *row))
        self.callback(None)
        return np.array(answers)

    def keep_apart_from(self, others: Sequence[BatchAgent], size: int, originals: bool) -> None:
        """At most one of the user's own objects plays, since two may have state in common."""
        mixed = (getattr(other, "members", [other]) for other in others)  # as in a mix
        users = [one for members in mixed for one in members if isinstance(one, UserAgent)]
        taken = any(other.may_use_original and other.source.is_live for other in users)
        self.may_use_original = originals and (self.one_copy or (size == 1 and not taken))
        if any(self.source.state == other.source.state for other in users):
            self.warn_of_repeated_draws()
            if (obstacle := self.source.obstacle) and not self.seems_memoryless:
                raise InputError(f"two seats would share one memory, and {obstacle}")

    def leave_users_code(self) -> None:
        self.callback(None)

    def watch(
        self, callback: Callable[[View | None], None], on_load: Callable[[int], None] | None = None
    ) -> None:
        earlier, self.on_load = self.callback, on_load or self.on_load
        self.callback = callback if earlier is unwatched else partial(_both, earlier, callback)

    def is_close_call(self, shown: np.ndarray, row: int, first: int, second: int) -> bool:
        """Whether rounding alone explains why it gave these two actions for one row of `shown`."""
        return False

    def warn_of_repeated_draws(self) -> None:
        """Call it if several copies are to play side by side."""
        if self.source.repeats_draws:
            warn(
                f"the agent in seat {self.seat} holds a random generator of its own, so all its "
                "copies draw the same numbers. For independent ones, use view.rng or self.rng"
            )

    def _slot(self, index: int) -> _Slot:
        if (slot := self._slots.get(index)) is None:
            slot = self._slots[index] = _Slot(Viewer(self.market, self.layout))
            self._seed_slot(slot, self._stream[0], self._stream[1] + index)
        return slot

    def _seed_slots(self, seed: int | None, first_stream: int) -> None:
        """Stream 0 opens a match. A later one goes on with the global generators as they are."""
        self._stream = seed, first_stream
        for index, slot in self._slots.items():
            self._seed_slot(slot, seed, first_stream + index, globals_too=first_stream == 0)

    def _seed_slot(
        self, slot: _Slot, seed: int | None, stream: int, globals_too: bool = True
    ) -> None:
        slot.stream, slot.season_seeds = (seed, stream), None
        slot.viewer.seed(seed, stream)
        if globals_too and slot.copy and (stream == 0 or not self.one_copy):
            slot.copy.seed(self._global_seed(slot))

    def _global_seed(self, slot: _Slot) -> int:
        return int(seed_sequence(*slot.stream, _GLOBAL_STREAM, self.seat).generate_state(1)[0] // 2)

    def _load(self, slot: _Slot) -> AgentCopy:
        if self._shared is None:
            source, load = self.source, self.source.copy
            if source.is_live and self.may_use_original and self.one_copy:
                load = partial(source.original, to_itself=False)
            elif source.is_live and self.may_use_original and not source.is_in_use:
                load = source.original
            elif source.obstacle and not self.memoryless:
                self._note(
                    f"the agent in seat {self.seat} {_PLAYS_ITSELF}, since {source.obstacle}"
                )
            self.on_load(self.seat)
            try:
                slot.copy = load(self.market, self.seat, self._global_seed(slot))
            except InputError as error:
                raise AgentError(self.seat, str(error), "while loading") from error
            self._shared = slot.copy if self.one_copy else None
        slot.copy = self._shared or slot.copy
        assert slot.copy is not None
        return slot.copy

    def _ask(
        self, question: Callable[..., Any], slot: _Slot, situation: Any, observation: np.ndarray
    ) -> Any:
        loaded, view = slot.copy or self._load(slot), slot.viewer.see(situation, observation)
        self.callback(view)
        loaded.isolation.enter()
        try:
            return question(loaded.agent, slot, view, observation)
        except (Exception, SystemExit) as error:
            blame(error, loaded.agent, self.seat, view)

    def _move(self, agent: Any, slot: _Slot, view: View, observation: np.ndarray) -> int:
        if view.period == 0 and self._reset_arguments is not None:
            seed = int((slot.season_seeds or self.rng).integers(2**31))
            start_season(agent, self._reset_arguments, seed)
        if self.is_function:
            answer = agent(view)
            plain = type(answer) is float or type(answer) is int
            action = self._known_actions.get(answer) if plain else None
            return self._nearest(as_price(answer), view) if action is None else action
        if self._only_gives_chances:
            chances = self._chances(agent, slot, view, observation)
            return int(view.rng.choice(len(chances), p=chances))
        return as_action(agent.act(_shown(agent, view, observation)), len(self.market.prices))

    def _recorded_move(self, agent: Any, slot: _Slot, view: View, observation: np.ndarray) -> int:
        action = self._move(agent, slot, view, observation)
        chances = self._chances(agent, slot, view, observation) if self.gives_chances else None
        assert self.record is not None
        rows = None if chances is None else chances[None]
        self.record.append(((0,), observation[None].copy(), (action,), rows))
        return action

    def _chances(self, agent: Any, slot: _Slot, view: View, observation: np.ndarray) -> np.ndarray:
        answer = agent.probabilities(_shown(agent, view, observation))
        return as_chances(answer, len(self.market.prices))

    def _nearest(self, price: float, view: View) -> int:
        if not (self._near_the_grid[0] <= price <= self._near_the_grid[1] or self._has_warned):
            self._note_far_price(price, view)
        action = nearest_action(self.market.prices, price)
        if len(self._known_actions) < _MOST_KNOWN_PRICES:
            self._known_actions[price] = action
        return action

    def _note_far_price(self, price: float, view: View) -> None:
        self._has_warned, prices = True, self.market.prices
        self._note(
            f"the agent in seat {self.seat} asked {price:g} ({view}), far outside the grid of "
            f"prices from {prices[0]:g} to {prices[-1]:g}, so the nearest price was set"
        )

    def _note(self, text: str) -> None:
        """Keep and issue the first note, so that the user is not told the same a thousand times."""
        self.notes[:] = self.notes or [text]
        warn(self.notes[0], seat=self.seat)


def _both(first: Callable[[Any], None], second: Callable[[Any], None], view: View | None) -> None:
    first(view)
    second(view)


def _shown(agent: Any, view: View, observation: np.ndarray) -> np.ndarray:
    """An observation that is the agent's to keep. `Agent.view` will answer it with this view."""
    if isinstance(agent, Agent):
        vars(agent)["_latest"] = observation.tobytes(), view
    return observation.copy()
