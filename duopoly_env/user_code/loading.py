"""Run a user's Python file, and say where in it something went wrong."""

import importlib.util
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import filterfalse
from pathlib import Path
from types import ModuleType
from typing import Any

from duopoly_env.errors import InputError, unknown
from duopoly_env.user_code.isolation import Isolation, prepared, switching
from duopoly_env.user_code.modules import is_installed
from duopoly_env.user_code.own_imports import enter_packages, prefer_own_modules, private_name
from duopoly_env.user_code.python_file import PythonFile, check_is_python, read_source

_PROGRAM = "user_main"  # in each isolation, the file that was loaded there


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

    It runs as `python file.py` would, but for its name: what stands under `__name__ == "__main__"`
    is left out, and a file called `agents.py` hides nothing.
    """
    shown, name = shown or path, private_name(path)
    try:
        check_is_python(source := read_source(path, shown), shown)
        code = compile(source, str(path), "exec", dont_inherit=True)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{shown} failed to load: {describe(error)}") from error
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        with _as_the_program(module, path):
            prefer_own_modules(path)
            module.__package__ = package = enter_packages(PythonFile(path))
            full_name = f"{package}.{path.stem.replace('.', '_')}" if package else name
            module.__spec__ = importlib.util.spec_from_file_location(full_name, path)
            if path.stem.isidentifier() and path.stem not in {
                *sys.modules,
                *sys.stdlib_module_names,
            }:
                sys.modules[path.stem] = module  # a module beside it may import it
            exec(prepared(code), vars(module))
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
    if not own:
        return text
    path, number = Path(own[-1][0]), own[-1][1]
    line = PythonFile(path).line(number or 0)
    return f"{text}, in {path.name}, line {number}" + f": `{line:.200}`" * bool(line)


@contextmanager
def _as_the_program(module: ModuleType, path: Path) -> Iterator[None]:
    """A block in which a file has no arguments, and its pickles find their classes in it.

    If it lies deeper than the working folder, as in `src/`, it can import from there too.
    """
    if Path.cwd() in path.parent.parents:
        sys.path.append(str(Path.cwd()))
    before = sys.argv, sys.modules["__main__"]
    vars(sys.modules["__main__"]).setdefault("__getattr__", _from_users_program)
    sys.argv, sys.modules["__main__"], sys.modules[_PROGRAM] = [str(path)], module, module
    try:
        yield
    finally:
        sys.argv, sys.modules["__main__"] = before
        # Python remembers where "lib" is, which for the next agent is another folder.
        for entry in list(filterfalse(os.path.isabs, sys.path_importer_cache)):
            del sys.path_importer_cache[entry]
        sys.path[:] = [str(Path(entry).absolute()) for entry in sys.path]


def _from_users_program(name: str) -> Any:
    """What `__main__` lacks, for a pickle that is opened only after its file has loaded."""
    names = vars(sys.modules[_PROGRAM]) if _PROGRAM in sys.modules else {}
    if name.startswith("__") or name not in names:
        raise AttributeError(f"module '__main__' has no attribute {name!r}")
    return names[name]
