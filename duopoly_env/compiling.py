"""How kernels are compiled, cached and spread over threads.

Kernels release the GIL and run on ordinary Python threads that end with the call. Numba's own
thread pool is never started, because a process that forks after starting it can abort.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str | None:
    """A writable folder named after the source of all kernels, or None if there is none.

    Numba notices a change only in a kernel's own file, and not in the kernels that it calls.
    """
    package = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b".compiling import" in text))
    homes = numba.config.CACHE_DIR, package / "__pycache__", platformdirs.user_cache_dir("duopoly")
    for home in filter(None, homes):
        folder = Path(home, f"kernels-{digest.hexdigest()[:16]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


_CACHE_FOLDER = _cache_folder()

# Without its runtime (`_nrt`), a kernel cannot allocate, and so counts no references to arrays.
# In the rules' inner loop, that counting would cost more than the game.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It checks no bounds, and cannot allocate."""
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        return cast(Function, numba.njit(cache=bool(_CACHE_FOLDER), **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    compile_ = numba.njit(
        forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS
    )
    return cast(Function, compile_(function))


def specialised(function: Any, *examples: Any) -> Callable[..., Any]:
    """A kernel's machine code for arguments of exactly the examples' types.

    Calling it skips Numba's look at each argument, which takes longer than a step of the game.
    """
    if numba.config.DISABLE_JIT:
        return function
    return function.compile(tuple(numba.typeof(example) for example in examples))


def thread_count() -> int:
    """The usable cores, unless the variable NUMBA_NUM_THREADS gives another number."""
    return int(os.environ.get("NUMBA_NUM_THREADS", numba.config.NUMBA_DEFAULT_NUM_THREADS))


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
