"""Apply a model's Gymnasium wrappers, by running copies of them over the agent's observations."""

from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.wrappers import NormalizeObservation

from agents.sb3.known_wrappers import is_harmless
from agents.sb3.snapshots import Snapshot, new_generator
from duopoly_env.agent import discrete_actions
from duopoly_env.engine import Layout, check_action
from duopoly_env.envs import action_space
from duopoly_env.user_code import OwnGenerators


class ChangedPlayError(Exception):
    """A wrapper changes what is seen or done, in a way that cannot be repeated for an agent."""


class RecordedEnv(gymnasium.Env):
    """Stands under copied wrappers, and gives them the observations that the agent is given."""

    def __init__(self) -> None:
        self.observation, self.reward = np.empty(0), 0.0
        self.received: list[Any] = []

    def seat_at(self, seen: Layout, actions: str) -> None:
        """Take on the attributes of `Duopoly-v0` that wrappers may read."""
        self.market, self.seat = seen.market, seen.visibility.seat
        self.information, self.observation_space = seen.information, seen.space()
        self.actions, self.action_space = actions, action_space(seen.market, actions)

    @property
    def np_random(self) -> np.random.Generator:
        return new_generator()

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        pass

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict]:
        return self.observation.copy(), {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict]:
        self.received.append(action)
        return self.observation.copy(), self.reward, False, False, {}


def layers(env: gymnasium.Env) -> list[Any]:
    """The wrappers of an environment that are not known to be harmless, the outermost first."""
    found = []
    while isinstance(env, gymnasium.Wrapper):
        found += [] if is_harmless(env) else [env]
        env = env.env
    return found


def names(env: gymnasium.Env) -> str:
    """The names of its `layers`, for a message."""
    return ", ".join(type(layer).__name__ for layer in layers(env))


def converts_actions(env: gymnasium.Env | None) -> bool:
    """Whether one of its `layers` is an `ActionWrapper`."""
    return env is not None and any(isinstance(w, gymnasium.ActionWrapper) for w in layers(env))


def detach(env: gymnasium.Env) -> Snapshot:
    """The wrappers as they are now, over a `RecordedEnv`."""
    return Snapshot(env, RecordedEnv, reseed=True)


class WrappedSeason:
    """One season through its own copy of the wrappers. Call `observe` and `move` by turns."""

    def __init__(self, wrappers: Snapshot, seen: Layout, actions: str) -> None:
        self.env = wrappers.load()
        self._recorded: RecordedEnv = self.env.unwrapped
        self._recorded.seat_at(seen, actions)
        self._market, self._seat = seen.market, seen.visibility.seat
        self._converters = [w for w in layers(self.env) if isinstance(w, gymnasium.ActionWrapper)]
        self._actions: list[Any] = []  # the last move: the network's, then after each converter
        for layer in layers(self.env):
            if isinstance(layer, NormalizeObservation):
                layer.update_running_mean = False

    @property
    def sent(self) -> Any:
        """The last move, as it reached the environment."""
        return self._actions[-1]

    def observe(self, observation: np.ndarray, start: bool) -> Any:
        """What the network is shown."""
        recorded = self._recorded
        before, recorded.observation = recorded.observation, observation.copy()
        if start or not self._actions:
            return self.env.reset()[0]
        recorded.received, recorded.reward = [], self._profit(before, observation)
        for converter, answer in zip(self._converters, self._actions[1:], strict=True):
            vars(converter)["action"] = lambda _, answer=answer: answer  # `move` has asked it
        shown = self.env.step(self._actions[0])[0]
        for converter in self._converters:
            del vars(converter)["action"]
        if len(recorded.received) != 1 or not np.array_equal(recorded.received[0], self.sent):
            raise ChangedPlayError(
                "actions are changed or repeated in step(), and only the method action() of a "
                "gymnasium.ActionWrapper can be applied"
            )
        return shown

    def mask(self) -> np.ndarray:
        """Which of the network's actions are allowed now."""
        return np.array(self.env.get_wrapper_attr("action_masks")(), bool).ravel()

    def move(self, action: Any) -> int:
        """The index of the price that an action of the network stands for."""
        self._actions = [action]
        for converter in self._converters:
            self._actions.append(converter.action(self._actions[-1]))
        return self._price()

    def _price(self) -> int:
        if self._recorded.actions == "continuous":
            return int(discrete_actions(self._market, self.sent, 1)[0])
        return check_action(self.sent, len(self._market.prices))

    def _profit(self, before: np.ndarray, after: np.ndarray) -> float:
        """The last move's reward, or NaN in a market whose observations do not show the sales."""
        market, seat = self._market, self._seat
        if market.unlimited or market.sales == "expected":
            return np.nan
        sold = round(float(before[1] - after[1]) * market.opening_stock[seat])
        return sold * (market.prices[self._price()] - market.cost[seat])


class Effects(NamedTuple):
    """What wrappers did in some real seasons.

    Attributes:
        changing: They changed an observation or an action, or masked an action.
        memoryless: They stayed as they were, and did the same whatever had come before.
        self_contained: If what came before mattered, they kept it in themselves or drew at random.
    """

    changing: bool
    memoryless: bool
    self_contained: bool


def try_wrappers(
    env: gymnasium.Env, seen: Layout, actions: str, seasons: list[np.ndarray], masked: bool
) -> Effects:
    """Play recorded seasons through the wrappers, with random actions. Their errors pass on."""
    wrappers, space = detach(env), Snapshot(env.action_space).load()
    space.seed(0)
    changing = stateful = depends_on_history = noisy = False
    for number, observations in enumerate(seasons):
        with OwnGenerators(number).in_use():
            played, fresh = (WrappedSeason(wrappers, seen, actions) for _ in range(2))
        state = Snapshot(played.env, RecordedEnv).content
        with OwnGenerators(number).in_use() as generators:
            for period, observation in enumerate(observations):
                shown, mask = _shown(played, observation, period == 0, masked)
                action = space.sample(mask.astype(np.int8)) if masked else space.sample()
                price = played.move(action)
                changing |= not _same((shown, played.sent), (observation, action))
                changing |= not mask.all()
                stateful = stateful or Snapshot(played.env, RecordedEnv).content != state
                alone = *_shown(fresh, observation, True, masked), fresh.move(action)
                depends_on_history |= not _same((shown, mask, price), alone)
            noisy |= generators.has_drawn()
    memoryless = not (stateful or noisy or depends_on_history)
    return Effects(changing, memoryless, stateful or not depends_on_history)


def _shown(season: WrappedSeason, observation: np.ndarray, start: bool, masked: bool) -> Any:
    shown = season.observe(observation, start)
    parts = shown.values() if isinstance(shown, dict) else [shown]
    if not all(np.isfinite(part).all() for part in parts):
        raise ChangedPlayError("the observation is not finite, or holds a reward that is not known")
    return shown, season.mask() if masked else np.ones(1, bool)


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict) and isinstance(second, dict):
        return _same(tuple(first.values()), tuple(second.values()))
    if isinstance(first, tuple) and isinstance(second, tuple):
        return all(map(_same, first, second))
    return np.array_equal(first, second)
