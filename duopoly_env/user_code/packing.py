"""A packed agent, and the functions that its pickle calls as it is unpacked.

Their names, and this file's, are in the digests that results store, so they must stay as they are.
"""

import copy
import functools
import io
import pickle
import sys
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from duopoly_env.errors import InputError
from duopoly_env.user_code.generators import GLOBAL_GENERATORS, include_numba
from duopoly_env.user_code.identities import named
from duopoly_env.user_code.isolation import Needs, active


@dataclass(frozen=True)
class PackedAgent:
    """A pickle that holds users' code by value, so that each `unpack` shares nothing with another.

    Attributes:
        shared: What all copies use together: locks, open files, singletons and the like.
        repeats_draws: Whether it holds a generator of its own, which each copy gets as it is.
        needs: What its code may use, if it is portable and that code is plain.
        digest: Changes whenever its code or its state does. It is stored with results.
    """

    content: bytes
    shared: tuple[Any, ...] = ()
    repeats_draws: bool = False
    needs: Needs | None = None
    digest: str = ""

    def __deepcopy__(self, memo: Any) -> "PackedAgent":
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"shared": cloudpickle.dumps(self.shared)}  # it may hold users' classes

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, shared=pickle.loads(state["shared"]))

    def unpack(self, seed: int = 0) -> Any:
        """A new copy. Its modules go to the isolation that is active.

        Args:
            seed: For the NumPy generators that the user made without a seed.
        """
        unpickler = _Unpickler(io.BytesIO(self.content))
        unpickler.shared, unpickler.entropy = self.shared, np.random.SeedSequence(seed)
        unpickler.memo_of_copies, unpickler.found = {}, {}
        agent = unpickler.load()
        while unpickler.load():  # the modules that its functions import when they are called
            pass
        return agent


class _Unpickler(pickle.Unpickler):
    shared: tuple[Any, ...]
    entropy: np.random.SeedSequence
    memo_of_copies: dict[int, Any]
    found: dict[int, Any]

    def persistent_load(self, name: bytes) -> Any:
        return named(name, self.found)

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if module.startswith("numba."):
            include_numba()
        if found is _new_generator:
            return functools.partial(_new_generator, entropy=self.entropy)
        if found is _deep_copy:
            return lambda index: copy.deepcopy(self.shared[index], self.memo_of_copies)
        return self.shared.__getitem__ if found is _shared else found


def _new_module(name: str, identity: dict[str, Any]) -> ModuleType:
    vars(module := ModuleType(name)).update(identity)
    return module


def _fill_module(module: ModuleType, state: dict[str, Any]) -> None:
    vars(module).update(state)
    if own := active().modules:
        own.add(module.__name__, module)
    else:
        sys.modules[module.__name__] = module


def _same(module: ModuleType) -> ModuleType:
    return module


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _new_generator(kind: Any, entropy: np.random.SeedSequence) -> np.random.Generator:
    return np.random.Generator(kind(entropy.spawn(1)[0]))


def _global_generator(index: int) -> Any:
    return GLOBAL_GENERATORS[index]


def _deep_copy(index: int) -> Any:
    return _shared(index)


def _shared(index: int) -> Any:
    raise InputError("an agent with a lock or an open file cannot be sent to another process")
