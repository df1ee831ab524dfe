"""Save and load the global generators of `random`, NumPy and PyTorch.

This happens between any two decisions of users' agents. The libraries' own functions for it take
up to 100 µs, far longer than a decision, so the first two generators' memory is copied directly.
Both are Mersenne Twisters: 624 words and a position.
"""

import ctypes
import random
import sys
from typing import Any, NamedTuple

import numpy as np

_TWISTER_BYTES = 4 * 625


Generators = tuple[Any, Any, Any]
"""The states of Python's, NumPy's and PyTorch's. In place of a state there may be a seed."""


def _memory(address: int) -> memoryview:
    return memoryview((ctypes.c_char * _TWISTER_BYTES).from_address(address)).cast("B")


def _python_memory() -> memoryview | None:
    """Where `random` keeps its state, if it lies where CPython has always put it."""
    if random.Random.__basicsize__ < object.__basicsize__ + _TWISTER_BYTES:
        return None
    memory, state = _memory(id(_PYTHON) + object.__basicsize__), _PYTHON.getstate()[1]
    return memory if memory.cast("I").tolist() == [state[-1], *state[:-1]] else None


_PYTHON: Any = random.random.__self__  # type: ignore[attr-defined]
_PYTHON_MEMORY = _python_memory()
_NUMPY: Any = np.random.random.__self__  # type: ignore[attr-defined]
_set_bit_generator = np.random.set_bit_generator  # type: ignore[attr-defined]
_given = _NUMPY._bit_generator
_TWISTER = _given if type(_given) is np.random.MT19937 else np.random.MT19937()
_NUMPY_MEMORY = _memory(_TWISTER.ctypes.state_address)

GLOBAL_GENERATORS = _PYTHON, _NUMPY
"""The objects behind the functions of `random` and of `numpy.random`."""


def seeded(seed: int) -> Generators:
    """The states for a seed below 2³¹. Each generator gets a stream of its own."""
    return seed, seed + 1, seed + 2


def exchange(new: Generators) -> Generators:
    """Give the generators new states, and return those that they had."""
    python, numpy, torch = new
    return _exchange_python(python), _exchange_numpy(numpy), exchange_torch(torch)


def _exchange_python(new: Any) -> Any:
    if _PYTHON_MEMORY is None:
        old = _PYTHON.getstate()
        _PYTHON.seed(new) if type(new) is int else _PYTHON.setstate(new)
        return old
    old = _PYTHON_MEMORY.tobytes(), _PYTHON.gauss_next
    if type(new) is int:
        _PYTHON.seed(new)
    else:
        _PYTHON_MEMORY[:], _PYTHON.gauss_next = new
    return old


class _WithSpare(NamedTuple):
    """NumPy draws normal numbers in pairs, and keeps the second one outside the twister."""

    twister: bytes
    normal: float


_without_spare = b""  # the twister as it was loaded last, if no normal number was kept with it


def _exchange_numpy(new: Any) -> Any:
    global _without_spare
    old: Any = _NUMPY_MEMORY.tobytes()
    if (bits := _NUMPY._bit_generator) is not _TWISTER:
        old = bits, _NUMPY.get_state(legacy=False)
        _set_bit_generator(_TWISTER)
    elif old != _without_spare:
        normal = _NUMPY.standard_normal()
        if _NUMPY_MEMORY.tobytes() == old:  # so it was the spare one
            old = _WithSpare(old, normal)
        else:
            _NUMPY.standard_normal()

    _without_spare = b""
    if type(new) is bytes:
        _NUMPY_MEMORY[:] = _without_spare = new
    elif type(new) is int:
        _NUMPY.seed(new)
    elif type(new) is _WithSpare:
        *words, position = memoryview(new.twister).cast("I").tolist()
        _NUMPY.set_state(("MT19937", words, position, 1, new.normal))
    else:
        _set_bit_generator(new[0])
        _NUMPY.set_state(new[1])
    return old


_torch_to_come: Any = None  # the state that PyTorch's generator is to get when PyTorch loads


def exchange_torch(new: Any) -> Any:
    """`exchange` for PyTorch's generator on the CPU."""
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
            spec.loader.exec_module = lambda module: (run(module), exchange_torch(_torch_to_come))
        return spec


def same(first: Generators, second: Generators) -> bool:
    """Whether nothing was drawn between two states that `exchange` returned."""
    torch = np.array_equal(np.asarray(first[2]), np.asarray(second[2]))
    return torch and first[:2] == second[:2]
