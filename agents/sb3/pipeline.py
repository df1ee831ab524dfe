"""The way from observations, through a model's wrappers and its network, back to prices."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Dict, Discrete, Space

from agents.sb3.gym_wrappers import WrappedSeason
from agents.sb3.network import Network
from agents.sb3.snapshots import Snapshot
from agents.sb3.vector_wrappers import VectorWrappers
from duopoly_env.agent import discrete_actions
from duopoly_env.engine import Layout
from duopoly_env.errors import InputError
from duopoly_env.user_code import OwnGenerators


class ModelParts(NamedTuple):
    """A network, and what stood between it and the market.

    Attributes:
        gym_wrappers: A snapshot of its Gymnasium wrappers, or None if they change nothing.
        gym_wrapper_names: Those wrappers, for a message.
        memoryless_wrappers: Whether they do the same whatever has come before.
        vector_wrappers: The vector wrappers that change its observations, the innermost first.
        noisy: Whether the network draws random numbers.
        actions: The kind that the environment under all wrappers takes.
    """

    network: Network
    gym_wrappers: Snapshot | None
    gym_wrapper_names: str
    memoryless_wrappers: bool
    vector_wrappers: list[Any]
    noisy: bool
    actions: str


class Pipeline:
    """A model with the memory of `size` markets: its wrappers', its frames and its LSTM's.

    The methods take observations by [row], each row's slot, and the agent's generator.
    """

    def __init__(self, parts: ModelParts, seen: Layout, size: int) -> None:
        self._parts, self._network, self._layout = parts, parts.network, seen
        self._vector_wrappers = VectorWrappers(parts.vector_wrappers, size)
        self._seasons: dict[int, WrappedSeason] = {}
        self._memory = self._network.new_memory(size)
        space, prices = self._network.action_space, np.array(seen.market.prices)
        if isinstance(space, Discrete):
            self._choices = np.arange(space.n)
        else:  # the continuous action that asks for each price
            self._choices = (2 * (prices - prices[0]) / (np.ptp(prices) or 1) - 1)[:, None]

    def likeliest(
        self, observations: np.ndarray, slots: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """The price of the network's best action."""
        with self._noise_from(rng):
            inputs, masks, starts = self._observe(observations, slots)
            memory = None if self._memory is None else tuple(self._memory[:, :, slots])
            actions, after = self._network.likeliest(inputs, masks, memory, starts)
            if self._memory is not None:
                self._memory[:, :, slots] = after
            return self._prices(actions, slots)

    def drawn(
        self, observations: np.ndarray, slots: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """The price of an action that is drawn by the network's chances."""
        with self._noise_from(rng):
            chances = self._network.chances(*self._observe(observations, slots)[:2], self._choices)
            drawn = (chances / rng.exponential(size=chances.shape)).argmax(1)
            return self._prices(self._choices[drawn], slots)

    def chances(
        self, observations: np.ndarray, slots: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """By [row, price], the chances of a memoryless model. Actions may share a price."""
        with self._noise_from(rng):
            chances = self._network.chances(*self._observe(observations, slots)[:2], self._choices)
            prices = self._prices(self._choices, np.full(len(self._choices), slots[0]))
        if np.array_equal(prices, np.arange(count := len(self._layout.market.prices))):
            return chances
        return chances @ np.eye(count)[prices]

    def _observe(
        self, observations: np.ndarray, slots: np.ndarray
    ) -> tuple[Any, np.ndarray | None, np.ndarray]:
        """The network's inputs, its action masks, and whether each row starts a season."""
        inputs, masks = observations, None
        starts = self._layout.read(observations).period == 0
        if self._parts.gym_wrappers:
            with self._naming_the_wrappers():
                inputs, masks = self._through_gym_wrappers(observations, slots, starts)
        return self._vector_wrappers.observe(inputs, slots, starts), masks, starts

    def _through_gym_wrappers(
        self, observations: np.ndarray, slots: np.ndarray, starts: np.ndarray
    ) -> tuple[Any, np.ndarray | None]:
        wrappers, memoryless = self._parts.gym_wrappers, self._parts.memoryless_wrappers
        assert wrappers is not None
        shown, masks = [], []
        for observation, slot, start in zip(observations, self._keys(slots), starts, strict=True):
            if slot not in self._seasons or (start and not memoryless):
                self._seasons[slot] = WrappedSeason(wrappers, self._layout, self._parts.actions)
            season = self._seasons[slot]
            shown.append(_copied(season.observe(observation, start or memoryless)))
            masks += [season.mask()] if self._network.masked else []
        return _batch(shown, season.env.observation_space), np.array(masks) if masks else None

    def _prices(self, actions: np.ndarray, slots: np.ndarray) -> np.ndarray:
        if not self._parts.gym_wrappers:
            if self._parts.actions == "continuous":
                return discrete_actions(self._layout.market, actions, len(actions))
            return actions
        with self._naming_the_wrappers():
            moves = zip(self._keys(slots), actions, strict=True)
            return np.array([self._seasons[slot].move(action) for slot, action in moves])

    def _noise_from(self, rng: np.random.Generator) -> AbstractContextManager[Any]:
        """Seed whatever may draw from a global generator. Spawning leaves `rng`'s stream alone."""
        if not self._parts.gym_wrappers and not self._parts.noisy:
            return nullcontext()
        return OwnGenerators(int(rng.spawn(1)[0].integers(2**32))).in_use()

    def _keys(self, slots: np.ndarray) -> list[int]:
        """Memoryless wrappers need only one copy."""
        return [0] * len(slots) if self._parts.memoryless_wrappers else slots.tolist()

    @contextmanager
    def _naming_the_wrappers(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise cannot_apply(self._parts.gym_wrapper_names, error) from error


def cannot_apply(names: str, error: Exception) -> InputError:
    """The error for Gymnasium wrappers whose copies failed."""
    return InputError(
        f"from_sb3 cannot apply {names} ({type(error).__name__}: {error}). A wrapper may use its "
        "own attributes, what step() and reset() return, and the environment's market and seat"
    )


def _copied(shown: Any) -> Any:
    """A wrapper may fill the same array each time."""
    if isinstance(shown, dict):
        return {key: np.array(part) for key, part in shown.items()}
    return np.array(shown)


def _batch(shown: list[Any], space: Space) -> Any:
    if isinstance(space, Dict):
        return {key: _batch([row[key] for row in shown], space[key]) for key in space}
    return np.array(shown, space.dtype)
