"""Apply the wrappers of a model's `VecEnv`, or check that they change nothing."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecExtractDictObs, VecFrameStack, VecNormalize

from agents.sb3.known_wrappers import is_harmless, warn_untried
from agents.sb3.snapshots import Snapshot
from duopoly_env.errors import InputError

_APPLIED = VecNormalize, VecFrameStack, VecExtractDictObs
_TRIAL_STEPS = 64


class VectorWrappers:
    """The wrappers that change observations, innermost first, with frames for `size` markets."""

    def __init__(self, wrappers: list[Any], size: int) -> None:
        self._wrappers, self._size = wrappers, size
        self._frames: dict[Any, np.ndarray] = {}

    def observe(self, inputs: Any, slots: np.ndarray, starts: np.ndarray) -> Any:
        """What the outermost wrapper makes of a batch of observations."""
        for depth, wrapper in enumerate(self._wrappers):
            if isinstance(wrapper, VecNormalize):
                inputs = wrapper.normalize_obs(inputs)
            elif isinstance(wrapper, VecExtractDictObs):
                inputs = inputs[wrapper.key]
            elif isinstance(inputs, dict):
                stacks = wrapper.stacked_obs.sub_stacked_observations
                inputs = {
                    key: self._stack((depth, key), stacks[key], inputs[key], slots, starts)
                    for key in inputs
                }
            else:
                inputs = self._stack(depth, wrapper.stacked_obs, inputs, slots, starts)
        return inputs

    def _stack(
        self, name: Any, stack: Any, newest: np.ndarray, slots: np.ndarray, starts: np.ndarray
    ) -> np.ndarray:
        """The last frames, oldest first, with zeros for those before the season's start."""
        if name not in self._frames:
            shape = self._size, *stack.stacked_shape
            self._frames[name] = np.zeros(shape, stack.observation_space.dtype)
        frames, axis = self._frames[name], stack.stack_dimension
        frames[slots[starts]] = 0
        older = np.split(frames[slots], [newest.shape[axis]], axis)[1]
        frames[slots] = np.concatenate([older, newest], axis)
        return frames[slots]


def is_applied(wrapper: Any) -> bool:
    """Whether `VectorWrappers` applies it, or its parent class."""
    return isinstance(wrapper, _APPLIED)


def needs_a_trial(wrapper: Any) -> bool:
    """Whether it is neither known to be harmless, nor exactly one of those that are applied."""
    return not is_harmless(wrapper) and type(wrapper) not in _APPLIED


def check_changes_nothing(wrapper: Any, observations: np.ndarray | None) -> None:
    """Refuse a wrapper whose copy changes observations or actions, or does more than its parent.

    Args:
        wrapper: A `VecEnvWrapper`.
        observations: Real observations to try it on, or None if it is shown something else.
    """
    name = type(wrapper).__name__
    try:
        passes_on = _passes_on(wrapper, observations)
    except Exception as error:
        warn_untried(name, error)
        return
    if not passes_on:
        raise InputError(
            f"{name} changes the model's observations or actions, and from_sb3 cannot apply it: "
            "write it as a gymnasium.ObservationWrapper or ActionWrapper, and pass that as env="
        )


def _passes_on(wrapper: Any, observations: np.ndarray | None) -> bool:
    copied = Snapshot(wrapper).load()
    if isinstance(copied, VecNormalize):
        copied.training = False
    copied.venv = source = _RandomVecEnv(wrapper.venv, observations)
    parent = VectorWrappers([copied] if is_applied(copied) else [], source.num_envs)
    space, slots = Snapshot(wrapper.action_space).load(), np.arange(source.num_envs)
    shown, starts = copied.reset(), np.ones(source.num_envs, bool)
    for _ in range(_TRIAL_STEPS):
        if not np.array_equal(shown, parent.observe(source.observations, slots, starts)):
            return False
        actions = np.array([space.sample() for _ in slots])
        shown, starts = copied.step(actions.copy())[0], source.ended
        if not np.array_equal(source.actions, actions):
            return False
    return True


class _RandomVecEnv:
    """Stands under a copied wrapper, and gives it observations in a random order."""

    def __init__(self, original: Any, observations: np.ndarray | None) -> None:
        self._rng = np.random.default_rng(0)
        self.num_envs, self.actions = original.num_envs, np.empty(0)
        self.observation_space, self.action_space = (
            original.observation_space,
            original.action_space,
        )
        if observations is None:
            observations = self._rng.normal(0, 10, (256, *self.observation_space.shape))
        self._pool = observations.astype(self.observation_space.dtype)

    def reset(self) -> np.ndarray:
        self.observations = self._rng.choice(self._pool, self.num_envs)
        return self.observations.copy()

    def step_async(self, actions: Any) -> None:
        self.actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        self.ended = self._rng.random(self.num_envs) < 0.1
        last = zip(self.observations.copy(), self.ended, strict=True)
        infos = [{"terminal_observation": row} if ended else {} for row, ended in last]
        return self.reset(), np.ones(self.num_envs, np.float32), self.ended.copy(), infos

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        self.step_async(actions)
        return self.step_wait()
