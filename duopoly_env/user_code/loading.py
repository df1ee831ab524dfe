"""Run a user's Python file, and say where in it something went wrong."""

import hashlib
import importlib.util
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from duopoly_env.errors import InputError, unknown, warn
from duopoly_env.user_code.isolation import Isolation, switching
from duopoly_env.user_code.modules import is_installed

MOST_SOURCE_BYTES = 50_000_000


def split_reference(reference: str) -> tuple[Path, str] | None:
    """The file and the name in `file.py:name`, or None if the text has another form."""
    file, _, name = reference.rpartition(":")
    if file.endswith(".py") and name.strip():
        return Path(file).expanduser(), name.strip()
    if (file := reference.rstrip(": ")).endswith(".py"):
        raise InputError(f"say which function to take from the file: {file}:NAME")
    return None


def load_file(path: Path, shown: Path | None = None) -> ModuleType:
    """Run a file afresh, in the isolation that is active. Errors call it `shown`.

    The module's name is its own, so that a file called `agents.py` shadows nothing, and is the same
    in every run, because Numba's cache imports a function's module by its name.
    """
    shown = shown or path
    if not path.is_file():
        raise InputError(f"there is no file {shown}")
    if path.stat().st_size > MOST_SOURCE_BYTES:
        raise InputError(
            f"{shown} is larger than {MOST_SOURCE_BYTES // 10**6} MB: move its data out"
        )
    place = hashlib.sha256(bytes(path)).hexdigest()[:8]
    name = re.sub(r"\W", "_", f"user_{path.stem}_{place}", flags=re.ASCII)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    module.__spec__ = importlib.util.spec_from_file_location(name, path)
    if path.stem.isidentifier() and path.stem not in {*sys.modules, *sys.stdlib_module_names}:
        sys.modules[path.stem] = module  # a module beside it may import it
    try:
        code = compile(_source(path), str(path), "exec")
        _warn_of_hidden_helpers(path, code.co_names)
        exec(code, vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{shown} failed to load: {describe(error)}") from error
    return module


def take(module: ModuleType, name: str, shown: Path) -> Any:
    """One of a loaded file's objects."""
    if not hasattr(module, name):
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        raise unknown(f"name in {shown}:", name, own)
    return getattr(module, name)


@contextmanager
def loaded(path: Path, name: str) -> Iterator[Any]:
    """One of a file's objects, in an isolation of its own that lasts as long as the block."""
    with switching():
        Isolation(0, imports=path.resolve().parent).enter()
        yield take(load_file(path.resolve(), path), name, path)


def describe(error: BaseException) -> str:
    """An error's kind and message, and the last line of users' own code that it came through."""
    places = [(at.filename, at.lineno) for at in traceback.extract_tb(error.__traceback__)]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        places, message = [*places, (error.filename, error.lineno)], error.msg
    text = f"{type(error).__name__}: {message:.500}".removesuffix(": ")
    own = [(file, line) for file, line in places if file[:1] != "<" and not is_installed(file)]
    return f"{text}, in {Path(own[-1][0]).name}, line {own[-1][1]}" if own else text


def _warn_of_hidden_helpers(path: Path, names: tuple[str, ...]) -> None:
    for name in sys.modules.keys() & names:
        if name != path.stem and (helper := path.with_name(f"{name}.py")).is_file():
            warn(f"{path.name} gets the installed {name}, and not {helper.name}: rename that file")


def _source(path: Path) -> bytes | str:
    """Python reads UTF-8 by itself. Windows also saves UTF-16, which says so in its first bytes."""
    raw = path.read_bytes()
    return raw.decode("utf-16") if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else raw
