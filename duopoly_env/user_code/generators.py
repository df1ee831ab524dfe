"""Save and load the global generators of `random`, NumPy, PyTorch and Numba.

This happens between any two decisions of users' agents. The libraries' own functions for it take
up to 100 µs, far longer than a decision, so the first two generators' memory is copied directly.
Both are Mersenne Twisters: 624 words and a position. That is checked at first use, and if it does
not hold, the libraries' functions are used.
"""

import ctypes
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.errors import warn

_TWISTER_BYTES = 4 * 625

Generators = tuple[Any, Any, Any, Any]
"""The states of Python's, NumPy's, PyTorch's and Numba's. In place of one there may be a seed."""

GLOBAL_GENERATORS = tuple(getattr(f, "__self__", f) for f in (random.random, np.random.random))
"""The objects behind the functions of `random` and of `numpy.random`."""

_PYTHON: Any = GLOBAL_GENERATORS[0]
_NUMPY: Any = np.random


class OwnGenerators:
    """States for the global generators, for a library that draws from nothing else.

    Args:
        seed: What each generator is seeded with, below 2³².
    """

    def __init__(self, seed: int) -> None:
        self._states: Generators = (int(seed),) * 4
        self._at_entry = self._states

    @contextmanager
    def in_use(self) -> Iterator["OwnGenerators"]:
        """Put them in place of the caller's, which are back as they were after the block."""
        callers = exchange(self._states)
        try:
            self._at_entry = present(callers)
            yield self
        finally:
            self._states = exchange(callers)

    def has_drawn(self) -> bool:
        """Within `in_use`: whether anything has been drawn since the block began."""
        return not same(self._at_entry, present(self._at_entry))


def is_generator(given: Any) -> bool:
    """Whether it holds the state of a generator of `random`, NumPy or PyTorch."""
    torchs = getattr(sys.modules.get("torch"), "Generator", random.Random)
    return issubclass(type(given), (random.Random, np.random.BitGenerator, torchs))


def seeded(seed: int) -> Generators:
    """The states for a seed below 2³¹. Each generator gets a stream of its own."""
    return seed, seed + 1, seed + 2, seed + 3


def exchange(new: Generators) -> Generators:
    """Give the generators new states, and return those that they had."""
    python, numpy, torch, numba = new
    return (
        _exchange_python(python),
        _exchange_numpy(numpy),
        _exchange_torch(torch),
        _exchange_numba(numba),
    )


def present(other: Generators) -> Generators:
    """The states that the generators have. They get the `other` states for a moment."""
    exchange(states := exchange(other))
    return states


def same(first: Generators, second: Generators, seed: int | None = None) -> bool:
    """Whether nothing was drawn between two states that `exchange` returned.

    A generator that has only been seeded with `seed` has not drawn.
    """
    fresh = first if seed is None else exchange(exchange((seed,) * 4))
    states = (map(_comparable, one) for one in (first, second, fresh))
    return all(now in (before, anew) for before, now, anew in zip(*states, strict=True))


def _comparable(state: Any) -> Any:
    return state.numpy().tobytes() if hasattr(state, "numpy") else state


def _memory(address: int) -> memoryview:
    return memoryview((ctypes.c_char * _TWISTER_BYTES).from_address(address)).cast("B")


@cache
def _python_memory() -> memoryview | None:
    """Where `random` keeps its state, if it lies where CPython has always put it."""
    with suppress(Exception):
        fits = random.Random.__basicsize__ >= object.__basicsize__ + _TWISTER_BYTES
        if fits and sys.implementation.name == "cpython":
            memory, state = _memory(id(_PYTHON) + object.__basicsize__), _PYTHON.getstate()[1]
            if memory.cast("I").tolist() == [state[-1], *state[:-1]] and _PYTHON.VERSION == 3:
                return memory
    return None


def _exchange_python(new: Any) -> Any:
    if (memory := _python_memory()) is None:
        old = random.getstate()
        random.seed(new) if type(new) is int else random.setstate(new)
        return old
    old = memory.tobytes(), _PYTHON.gauss_next
    if type(new) is int:
        _PYTHON.seed(new)
    else:
        memory[:], _PYTHON.gauss_next = new
    return old


class _WithSpare(NamedTuple):
    """NumPy draws normal numbers in pairs, and keeps the second one outside the twister."""

    twister: bytes
    normal: float


class _WholeState(NamedTuple):
    """A bit generator, and the state as NumPy gives it. Two are equal if their states are."""

    bits: Any
    state: dict[str, Any]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _WholeState) and _listed(self.state) == _listed(other.state)


def _listed(state: Any) -> Any:
    if isinstance(state, dict):
        return {key: _listed(value) for key, value in state.items()}
    return np.asarray(state).tolist()


@cache
def _numpy_twister() -> tuple[Any, memoryview | None]:
    """The twister for NumPy's global generator, and its memory if that is as we know it."""
    given = _NUMPY.get_bit_generator()
    twister = given if type(given) is np.random.MT19937 else np.random.MT19937()
    with suppress(Exception):
        trial = np.random.RandomState(bits := np.random.MT19937(0))
        trial.standard_normal()
        memory, state = _memory(bits.ctypes.state_address), bits.state["state"]
        words = [*state["key"].tolist(), state["pos"]]
        trial.standard_normal()  # the spare one, which must leave the twister as it is
        if memory.cast("I").tolist() == words:
            return twister, _memory(twister.ctypes.state_address)
    return twister, None


_without_spare = b""  # the twister as it was loaded last, if no normal number was kept with it


def _exchange_numpy(new: Any) -> Any:
    global _without_spare
    twister, memory = _numpy_twister()
    old: Any
    if (bits := _NUMPY.get_bit_generator()) is not twister or memory is None:
        old = _WholeState(bits, _NUMPY.get_state(legacy=False))
        _NUMPY.set_bit_generator(twister)
    elif (old := memory.tobytes()) != _without_spare:
        normal = _NUMPY.standard_normal()
        if memory.tobytes() == old:  # so it was the spare one
            old = _WithSpare(old, normal)
        else:
            _NUMPY.standard_normal()

    _without_spare = b""
    if type(new) is bytes and memory is not None:
        memory[:] = _without_spare = new
    elif type(new) is int:
        _NUMPY.seed(new)
    elif type(new) is _WithSpare:
        *words, position = memoryview(new.twister).cast("I").tolist()
        _NUMPY.set_state(("MT19937", words, position, 1, new.normal))
    else:
        _NUMPY.set_bit_generator(new.bits)
        _NUMPY.set_state(new.state)
    return old


_torch_to_come: Any = None  # the state that PyTorch's generator is to get when PyTorch loads


def _exchange_torch(new: Any) -> Any:
    global _torch_to_come
    torch = sys.modules.get("torch")
    if torch is None or (generator := getattr(torch, "default_generator", None)) is None:
        old, _torch_to_come = _torch_to_come, new
        return old
    old = generator.get_state()
    if new is None:
        generator.seed()
    elif type(new) is int:
        generator.manual_seed(new)
    else:
        generator.set_state(new)
    return old


class SeedTorchOnImport:
    """An entry of `sys.meta_path`, for users' code that is the first to import PyTorch."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> Any:
        if name != "torch" or _torch_to_come is None:
            return None
        finders = (finder for finder in sys.meta_path if finder is not SeedTorchOnImport)
        spec: Any = next(filter(None, (f.find_spec(name, path, target) for f in finders)), None)
        if spec is not None and spec.loader is not None:
            run = spec.loader.exec_module
            spec.loader.exec_module = lambda module: (run(module), _exchange_torch(_torch_to_come))
        return spec


_numba: Any = None  # its helper library, once users' code may draw in compiled functions
_numba_to_come: Any = None
_numba_of_the_caller: Any = None  # as it was then


def include_numba() -> None:
    """From now on, also exchange the two generators that functions compiled by Numba draw from."""
    global _numba, _numba_of_the_caller
    if _numba is not None:
        return
    try:
        helpers = import_module("numba._helperlib")
        states = [helpers.rnd_get_state(place) for place in _numba_places(helpers)]
        for place, state in zip(_numba_places(helpers), states, strict=True):
            helpers.rnd_seed(place, 1)
            helpers.rnd_set_state(place, state)
            if helpers.rnd_get_state(place) != state:
                raise ValueError
    except Exception:
        warn("with this Numba, no seed reaches the draws within an agent's compiled functions")
        return
    _numba, _numba_of_the_caller = helpers, states
    _exchange_numba(_numba_to_come)


def _numba_places(helpers: Any) -> tuple[int, int]:
    return helpers.rnd_get_np_state_ptr(), helpers.rnd_get_py_state_ptr()


def _exchange_numba(new: Any) -> Any:
    global _numba_to_come
    if _numba is None:
        old, _numba_to_come = _numba_to_come, new
        return old
    places = _numba_places(_numba)
    old = [_numba.rnd_get_state(place) for place in places]
    for index, place in enumerate(places):
        if type(new) is int:
            _numba.rnd_seed(place, (new + index) % 2**32)
        else:
            _numba.rnd_set_state(place, (new or _numba_of_the_caller)[index])
    return old
