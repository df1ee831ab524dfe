"""How kernels are compiled and spread over threads.

Kernels release the GIL and run on ordinary Python threads that end with the call. Numba's own
thread pool is never started, because a process that forks after starting it can abort.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, cast

import numba

from duopoly_env.errors import InputError
from duopoly_env.kernel_cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

_PLAIN_CALLS = 50  # specialising a kernel takes as long as Numba's look at this many calls


def _has_option(name: str) -> bool:
    """Whether this release of Numba knows one of the compiler's private options."""
    try:
        return hasattr(numba.core.cpu.CPUTargetOptions, name)
    except AttributeError:
        return False


_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS["no_cfunc_wrapper"] = True  # nothing calls a kernel from C
# Without its runtime (`_nrt`), a kernel cannot allocate, and so counts no references to arrays.
# In the rules' inner loop, that counting would cost more than the game.
if _has_option("_nrt"):
    _OPTIONS["_nrt"] = False


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It checks no bounds, and cannot allocate."""
    compiled = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        keep_on_disk(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    compile_ = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, compile_(function))


class Specialised(dict[Any, Callable[..., Any]]):
    """Kernels for a caller whose arguments keep their types: `specialised[kernel](*arguments)`.

    After some calls, it gives the machine code for those types. That skips Numba's look at each
    argument, which takes longer than a step of the game. A copy or a pickle starts empty.
    """

    _calls = 0

    def __missing__(self, function: Any) -> Callable[..., Any]:
        self._calls += 1
        if self._calls <= _PLAIN_CALLS or numba.config.DISABLE_JIT:
            return function
        return partial(self._specialise, function)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def _specialise(self, function: Any, *arguments: Any) -> Any:
        code = function.compile(tuple(numba.typeof(argument) for argument in arguments))
        self[function] = code if callable(code) else function
        return self[function](*arguments)


def check_extension(name: str, works: Callable[[], bool]) -> None:
    """Refuse to go on if one of our extensions of Numba fails its trial, or gives wrong numbers."""
    try:
        cause = "" if works() else "a trial gave wrong numbers"
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split()):.200}"
    if cause:
        raise InputError(
            f"{name} does not work with Numba {numba.__version__} ({cause}): install a release of "
            "Numba within the bounds that duopoly-env declares, or upgrade duopoly-env"
        )


def thread_count() -> int:
    """The usable cores, unless the variable NUMBA_NUM_THREADS gives another number."""
    given = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    usable = given.isdecimal() and int(given) > 0  # Numba itself warns about any other value
    return int(given) if usable else numba.config.NUMBA_DEFAULT_NUM_THREADS


@contextmanager
def threaded_map(threads: int) -> Iterator[Callable[..., list[Any]]]:
    """A `map` that keeps its order and shares the work among this thread and some others."""
    with ThreadPoolExecutor(max(threads - 1, 1)) as pool:

        def run(work: Callable[[Any], Any], items: Any) -> list[Any]:
            if threads == 1:
                return [work(item) for item in items]
            first, *others = items
            futures = [pool.submit(work, item) for item in others]
            return [work(first), *(future.result() for future in futures)]

        yield run
