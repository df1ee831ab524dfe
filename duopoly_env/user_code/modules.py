"""Tell users' own modules from installed ones, which all code shares."""

import os
import sys
import sysconfig
import threading
from collections.abc import Iterable
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import Any

_SHARED_NAMES = {"__main__", "__mp_main__", *sys.stdlib_module_names}
_STANDARD_FOLDERS = {Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")}
_OWN_FOLDERS = {Path(__file__).parents[2] / name for name in ("duopoly_env", "agents", "training")}


class ByThread(ModuleType):
    """In `sys.modules`: a copy's module for the thread that made this, and else the caller's."""

    def __init__(self, own: ModuleType, callers: ModuleType) -> None:
        ModuleType.__setattr__(self, "parts", (threading.get_ident(), own, callers))

    def __getattribute__(self, name: str) -> Any:
        return getattr(ByThread.resolved(self), name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(ByThread.resolved(self), name, value)

    @staticmethod
    def resolved(module: Any) -> Any:
        """The module that this thread is to get, if it is given one of these."""
        if type(module) is not ByThread:
            return module
        thread, own, callers = ModuleType.__getattribute__(module, "parts")
        return own if threading.get_ident() == thread else callers


def is_installed(path: str | os.PathLike[str]) -> bool:
    """Whether a file belongs to Python, to this package, or to one that an installer put there."""
    return _is_installed_folder(Path(path).absolute().parent)


_is_installed_file = cache(is_installed)  # for absolute paths


def is_standard(entry: str) -> bool:
    """Whether an entry of `sys.path` holds Python's standard library."""
    path = Path(entry)
    return path in _STANDARD_FOLDERS or path.name == "lib-dynload" or path.name == "DLLs"


def user_modules(names: Iterable[str] | None = None) -> dict[str, ModuleType]:
    """The users' own among these loaded modules, or among all.

    A package with compiled parts counts as installed, since it cannot be loaded twice.
    """
    loaded = sys.modules.copy()
    names = list(loaded if names is None else names)
    loaded = {name: ByThread.resolved(loaded.get(name)) for name in names}
    files = {name: _file(module) for name, module in loaded.items()}
    own = {name: file for name, file in files.items() if file and not _is_installed_file(file)}
    compiled = {
        top_name(name) for name, file in own.items() if file.endswith(tuple(EXTENSION_SUFFIXES))
    }
    return {name: loaded[name] for name in own if top_name(name) not in _SHARED_NAMES | compiled}


def _file(module: object) -> str | None:
    if not isinstance(module, ModuleType):
        return None
    attributes = object.__getattribute__(module, "__dict__")  # lazy modules must stay unloaded
    if isinstance(file := attributes.get("__file__"), str):
        return file if os.path.isabs(file) else None  # noqa: PTH117
    places = getattr(attributes.get("__path__"), "_path", None)  # a folder with no __init__.py
    return f"{places[0]}/__init__.py" if places else None


def top_name(name: str) -> str:
    """The package that a module is in, or else the module."""
    return name.partition(".")[0]


@cache
def _is_installed_folder(folder: Path) -> bool:
    if folder in _STANDARD_FOLDERS or folder in _OWN_FOLDERS:
        return True
    if folder.name in ("site-packages", "dist-packages"):
        return True
    if str(folder) in sys.path and any(folder.glob("*.dist-info")):
        return True
    return folder != folder.parent and _is_installed_folder(folder.parent)
