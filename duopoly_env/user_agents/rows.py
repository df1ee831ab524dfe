"""Play a user's function or object, which is asked about one observation at a time."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from duopoly_env.agent import Agent, Situation, View, Viewer, agent_seed, situations
from duopoly_env.engine import seed_sequence
from duopoly_env.markets import nearest_action
from duopoly_env.user_agents.answers import as_action, as_chances, as_price, near_the_grid
from duopoly_env.user_agents.construction import start_season
from duopoly_env.user_agents.player import Player
from duopoly_env.user_agents.source import AgentCopy
from duopoly_env.user_code import switching

_MOST_KNOWN_PRICES = 2_000


class _Slot:
    """What belongs to one market of a batch."""

    def __init__(self, viewer: Viewer) -> None:
        self.viewer = viewer
        self.copy: AgentCopy | None = None
        self.stream: tuple[int | None, int] = None, 0
        self.season_seeds: np.random.Generator | None = None  # if it was seeded by itself


class RowPlayer(Player):
    """Each market plays a copy of its own, unless the agent has proved to be memoryless."""

    why_answers_differ = (
        "it has memory or moves at random, which needs a method probabilities(observation)"
    )

    def make_slots(self, size: int) -> None:
        super().make_slots(size)
        self._slots: dict[int, _Slot] = {}
        self._near_the_grid, self._has_warned = near_the_grid(self.market.prices), False
        self._known_actions: dict[float, int] = {}  # by price, since most agents repeat a few

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        if seed is not None:
            self._seed_slots(seed, 0)

    def seed_markets(self, seed: int | None, first_stream: int) -> None:
        if not self.agent.is_function or self.agent.reset_arguments is not None:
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
        self.agent.callback(None)
        return np.array(actions, np.int64)

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        question = self._chances if self.agent.gives_chances else self._move
        slot, answers = self._slot(0), []
        with switching():
            for row in zip(situations(self.layout, observations), observations, strict=True):
                slot.viewer.forget()
                answers.append(self._ask(question, slot, *row))
        self.agent.callback(None)
        return np.array(answers)

    def _slot(self, index: int) -> _Slot:
        if (slot := self._slots.get(index)) is None:
            slot = self._slots[index] = _Slot(Viewer(self.market, self.layout))
            self.viewers.append(slot.viewer)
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
            slot.copy.seed(self._global_seed(slot.stream))

    def _ask(
        self, question: Callable[..., Any], slot: _Slot, situation: Any, observation: np.ndarray
    ) -> Any:
        loaded = slot.copy = slot.copy or self._load(slot.stream)
        view = slot.viewer.see(situation, observation)
        self.agent.callback(view)
        loaded.isolation.enter()
        try:
            return question(loaded.agent, slot, view, observation)
        except (Exception, SystemExit) as error:
            self._blame(error, loaded.agent, view)

    def _move(self, agent: Any, slot: _Slot, view: View, observation: np.ndarray) -> int:
        if view.period == 0 and self.agent.reset_arguments is not None:
            assert slot.copy is not None
            seed = slot.copy.season_seed = int((slot.season_seeds or self.rng).integers(2**31))
            start_season(agent, self.agent.reset_arguments, seed)
        if self.agent.is_function:
            answer = agent(view)
            plain = type(answer) is float or type(answer) is int
            action = self._known_actions.get(answer) if plain else None
            return self._nearest(as_price(answer), view) if action is None else action
        if self.agent.gives_chances and not self.agent.has_own_act:
            chances = self._chances(agent, slot, view, observation)
            return int(view.rng.choice(len(chances), p=chances))
        return as_action(agent.act(_shown(agent, view, observation)), len(self.market.prices))

    def _recorded_move(self, agent: Any, slot: _Slot, view: View, observation: np.ndarray) -> int:
        action = self._move(agent, slot, view, observation)
        gives_chances = self.agent.gives_chances
        rows = self._chances(agent, slot, view, observation)[None] if gives_chances else None
        assert self.record is not None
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
        self.agent.note(
            f"the agent in seat {self.seat} asked {price:g} ({view}), far outside the grid of "
            f"prices from {prices[0]:g} to {prices[-1]:g}, so the nearest price was set"
        )


def _shown(agent: Any, view: View, observation: np.ndarray) -> np.ndarray:
    """An observation that is the agent's to keep. `Agent.view` will answer it with this view."""
    if isinstance(agent, Agent):
        vars(agent)["_latest"] = observation.tobytes(), view
    return observation.copy()
