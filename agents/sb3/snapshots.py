"""Copy networks and wrappers, without the environment and the open files behind them.

`copy.deepcopy` will not do. It fails on a policy that has learnt, and it leaves a lambda pointing
at the original of a wrapper that it has copied.
"""

import io
import pickle
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

import cloudpickle
import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from stable_baselines3.common.vec_env import VecEnvWrapper

from agents.sb3.known_wrappers import is_harmless


class Snapshot:
    """An object as it is now, from which any number of independent copies can be loaded.

    In a copy, `new_env()` takes the place of the environment under Gymnasium wrappers, a harmless
    wrapper passes everything on, and a vector wrapper has nothing under it.

    Args:
        value: The object.
        new_env: Without it, an environment is copied like anything else.
        reseed: Whether each copy's NumPy generators are seeded anew, from the global one.
    """

    def __init__(
        self, value: Any, new_env: Callable[[], gymnasium.Env] | None = None, reseed: bool = False
    ) -> None:
        pickler = _SnapshotPickler(file := io.BytesIO(), new_env, reseed)
        pickler.dump(value)
        self.content, self._code = file.getvalue(), pickler.code

    def load(self) -> Any:
        """A new copy."""
        return _SnapshotUnpickler(self.content, self._code).load()


class _SnapshotPickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, new_env: Callable[[], Any] | None, reseed: bool) -> None:
        super().__init__(file)
        self._new_env, self._reseed = new_env, reseed
        self.code: list[Any] = []

    def persistent_id(self, value: Any) -> int | None:
        """Classes and importable functions are shared with the original, and not rebuilt."""
        if not _is_shared(value):
            return None
        if value not in self.code:
            self.code.append(value)
        return self.code.index(value)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, gymnasium.Wrapper):
            return (gymnasium.Wrapper, (value.env,)) if is_harmless(value) else NotImplemented
        if isinstance(value, gymnasium.Env) and self._new_env:
            return self._new_env, ()
        if isinstance(value, EnvSpec):  # it holds the opponent
            return type(None), ()
        if isinstance(value, VecEnvWrapper):
            state = {key: entry for key, entry in vars(value).items() if key != "venv"}
            return _vector_wrapper, (type(value), state | {"class_attributes": {}})
        if isinstance(value, np.random.Generator) and self._reseed:
            return new_generator, ()
        return super().reducer_override(value)


class _SnapshotUnpickler(pickle.Unpickler):
    def __init__(self, content: bytes, code: list[Any]) -> None:
        super().__init__(io.BytesIO(content))
        self._code = code

    def persistent_load(self, index: int) -> Any:
        return self._code[index]


def _is_shared(value: Any) -> bool:
    if isinstance(value, type):
        return value.__module__ != "builtins"  # some of which only cloudpickle can name
    if not isinstance(value, FunctionType) or value.__module__ == "__main__":
        return False
    return getattr(sys.modules.get(value.__module__), value.__name__, None) is value


def _vector_wrapper(kind: type, state: dict[str, Any]) -> Any:
    wrapper: Any = object.__new__(kind)
    vars(wrapper).update(state, venv=None)
    return wrapper


def new_generator() -> np.random.Generator:
    """A generator that is seeded from NumPy's global one."""
    return np.random.default_rng(np.random.randint(2**31, size=4))  # noqa: NPY002
