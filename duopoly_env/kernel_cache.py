"""Compiled kernels, kept on disk from one run to the next.

Numba's own cache misses a change in a kernel that another file calls, trusts damaged files, and
fails when it cannot write. Here each compiled kernel is one file with a checksum, named after all
the source that went into it. A file that cannot be read or written only costs a compilation, and
so does a release of Numba in which the private parts that are used here have changed.
"""

import hashlib
import pickle
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs

from duopoly_env.errors import warn

_PACKAGE = Path(__file__).parent
_OWN_IMPORT = re.compile(rb"^from ((?:duopoly_env|agents|training)[\w.]*) import", re.MULTILINE)
_CHECKSUM_BYTES = 32


def keep_on_disk(compiled: Any) -> None:
    """Give a kernel a `KernelCache` in place of the empty cache that Numba gave it."""
    empty = getattr(compiled, "_cache", None)
    if all(hasattr(empty, name) for name in ("load_overload", "save_overload")):
        compiled._cache = KernelCache(compiled.py_func, empty)
    else:
        _warn_of_no_cache()


class KernelCache:
    """What Numba asks before it compiles one kernel, and tells afterwards."""

    def __init__(self, function: Callable[..., Any], empty: Any) -> None:
        self._module, self._name, self._empty = function.__module__, function.__qualname__, empty

    def __getattr__(self, name: str) -> Any:
        return getattr(self._empty, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with _or_no_cache():
            context.refresh()
            stored = self._path(signature, context.codegen()).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(content).digest():
                return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with _or_no_cache():
            if compiled.library.has_dynamic_globals:  # it holds addresses of this process
                return
            content = numba.core.serialize.dumps(compiled._reduce())
            path = self._path(signature, compiled.codegen)
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        if (folder := _cache_folder()) is None:
            raise OSError("no folder can be written to")
        versions = numba.__version__, numba.config.PYVERSION, codegen.magic_tuple()
        key = repr((_source_digest(self._module), signature, versions))
        digest = hashlib.sha256(key.encode()).hexdigest()[:24]
        return folder / f"{self._module}.{self._name}-{digest}.kernel"


@contextmanager
def _or_no_cache() -> Iterator[None]:
    try:
        yield
    except OSError:
        pass
    except (AttributeError, TypeError):
        _warn_of_no_cache()


@cache
def _warn_of_no_cache() -> None:
    warn(
        f"compiled code cannot be kept on disk with Numba {numba.__version__}, so every run will "
        "compile it again: install an earlier Numba, or upgrade duopoly-env"
    )


@cache
def _cache_folder() -> Path | None:
    """The first that is writable of Numba's cache folder, the package's and the user's."""
    homes = numba.config.CACHE_DIR, _PACKAGE / "__pycache__", platformdirs.user_cache_dir("duopoly")
    for home in filter(None, homes):
        with suppress(OSError):
            (folder := Path(home, "kernels")).mkdir(parents=True, exist_ok=True)
            # Not `tempfile`: on Windows it tries again and again where it may not write.
            (trial := folder / uuid.uuid4().hex).touch()
            trial.unlink()
            return folder
    return None


@cache
def _source_digest(module: str) -> str:
    """A digest of a module and of all that it imports, since any of them may give it a constant."""
    reached, waiting = {module}, [module]
    while waiting:
        imported = {name.decode() for name in _OWN_IMPORT.findall(_source(waiting.pop()))}
        waiting += imported - reached
        reached |= imported
    return hashlib.sha256(b"".join(map(_source, sorted(reached)))).hexdigest()


@cache
def _source(module: str) -> bytes:
    path = _PACKAGE.parent.joinpath(*module.split("."))
    return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
