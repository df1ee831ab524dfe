"""Let a user's file import what it does at home: the packages around it, and its own modules."""

import builtins
import hashlib
import importlib.util
import re
import sys
from functools import cache, partial
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from duopoly_env.errors import warn
from duopoly_env.user_code.isolation import prepared
from duopoly_env.user_code.modules import is_installed
from duopoly_env.user_code.python_file import PythonFile, read_source

_MOST_FOLDERS_UP = 3
_LOADED_AT_START = {*sys.builtin_module_names, "abc", "codecs", "encodings", "io", "os", "site"}

_hiding: dict[Path, set[str]] = {}
"""By the folder of each loaded file, the modules there that are named like installed ones."""


def private_name(path: Path) -> str:
    """A module's name that hides no other. It is the same in every run, as Numba's cache needs."""
    place = hashlib.sha256(bytes(path)).hexdigest()[:8]
    return re.sub(r"\W", "_", f"user_{path.stem}_{place}", flags=re.ASCII)


def packages_around(file: PythonFile) -> list[Path]:
    """The folders above a file that it imports from, nearest first: by dots, or by their names."""
    imports, folders = file.imports(), list(file.path.parents)[:-1]
    first_parts = {name.partition(".")[0] for name in imports if "." in name}
    beside = [str(file.path.parent)]
    named = [
        folder
        for folder in folders[:_MOST_FOLDERS_UP]
        if folder.name in first_parts
        and not _is_taken(folder.name)
        and (folder.name == file.path.stem or not PathFinder.find_spec(folder.name, beside))
    ]
    if not (level := max((len(name) - len(name.lstrip(".")) for name in imports), default=0)):
        return named
    while level < len(folders) and (folders[level] / "__init__.py").is_file():
        level += 1
    return [folder for folder in folders if folder in named or folder in folders[:level][-1:]]


def enter_packages(file: PythonFile) -> str:
    """Import the packages around a file, and return the name of the one that it is in, if any."""
    name = ""
    for folder in packages_around(file):
        usable = folder.name.isidentifier() and not _is_taken(folder.name)
        package = _package(folder.name if usable else private_name(folder), folder)
        if (start := folder / "__init__.py").is_file() and start != file.path:
            exec(prepared(compile(read_source(start), str(start), "exec")), vars(package))
        name = ".".join([package.__name__, *file.path.parent.relative_to(folder).parts])
    return name


def prefer_own_modules(path: Path) -> None:
    """Let the code in a file's folder have its own `statistics.py` or `agents/`, as at home.

    Such a module is loaded under a private name, so that libraries and other agents keep the
    installed one. A name that it lacks is still taken from the installed one.
    """
    folder = path.parent
    entries = [e for e in folder.iterdir() if _is_taken(e.stem) and e != path]
    modules = [e for e in entries if e.suffix == ".py" or (not e.suffix and _is_own_package(e))]
    _hiding[folder] = {module.stem for module in modules} - _LOADED_AT_START
    if _hiding[folder]:
        _watch_imports()


def _is_own_package(folder: Path) -> bool:
    return any(folder.glob("*.py")) and not is_installed(folder / "__init__.py")


def _is_taken(name: str) -> bool:
    """Whether the standard library or a loaded library has this name."""
    if name in sys.stdlib_module_names:
        return not name.startswith("__")
    file = getattr(sys.modules.get(name), "__file__", None)
    return isinstance(file, str) and is_installed(file)


@cache
def _watch_imports() -> None:
    """From now on, imports come by here. Few programs ever need that."""
    plain_import, plain_import_module = builtins.__import__, importlib.import_module

    def own_import(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        if level or not globals or not (own := _own_name(name, globals.get("__file__"))):
            return plain_import(name, globals, locals, fromlist, level)
        last = plain_import(own, None, None, fromlist or ("__name__",))
        if "." in name and name.partition(".")[0] not in sys.stdlib_module_names:
            sys.modules.setdefault(name, last)  # where a pickle looks for its class
        return last if fromlist else sys.modules[".".join(own.split(".")[:2])]

    def own_import_module(name: str, package: str | None = None) -> ModuleType:
        importer = sys._getframe(1).f_globals.get("__file__")
        return plain_import_module(_own_name(name, importer) or name, package)

    builtins.__import__, importlib.import_module = own_import, own_import_module


def _own_name(name: str, importer: object) -> str | None:
    """The private name of what a file imports, if that is in a module of its own."""
    first, _, rest = name.partition(".")
    if not (own := _own_module(first, importer)):
        return None
    places = vars(own).get("__path__", [])
    if rest and not PathFinder.find_spec(rest.partition(".")[0], list(places)):
        return None
    return own.__name__ + name.removeprefix(first)


def _own_module(name: str, importer: object) -> ModuleType | None:
    """The module that hides an installed one from the file that imports it."""
    if not isinstance(importer, str) or not any(name in names for names in [*_hiding.values()]):
        return None
    file = Path(importer)
    folder = next((folder for folder in file.parents if folder in _hiding), None)
    if not folder or name not in _hiding[folder] or is_installed(file) or file.stem == name:
        return None
    parent = _package(f"{private_name(folder)}_own", folder).__name__
    try:
        own = importlib.import_module(f"{parent}.{name}")
    except Exception as error:  # among loose files, it may be another entrant
        warn(f"the {name} beside {file.name} does not load ({error}), so the installed one is used")
        return None
    vars(own).setdefault("__getattr__", partial(_from_installed, name))
    return own


def _from_installed(module: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(importlib.import_module(module), name)


def _package(name: str, folder: Path) -> ModuleType:
    """A folder as a package, whose `__init__.py` has not run if it is new."""
    if name not in sys.modules:
        package = importlib.util.module_from_spec(ModuleSpec(name, None, is_package=True))
        package.__path__.append(str(folder))
        package.__file__ = str(folder / "__init__.py")
        sys.modules[name] = package
    return sys.modules[name]
