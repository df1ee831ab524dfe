"""One copy's own modules, which are in `sys.modules` only while its code runs.

The caller's modules stay there, since its other threads may need them. One makes way only for a
copy that has, or may import, a module of the same name.
"""

import sys
import threading
from collections.abc import Collection
from pathlib import Path
from types import ModuleType
from typing import Any

from duopoly_env.user_code.modules import ByThread, top_name, user_modules

_shared_names: set[str] = set()  # what `sys.modules` holds when no copy's modules are in it


class OwnModules:
    """The modules that a copy has loaded, and the caller's that it must not get."""

    def __init__(self) -> None:
        self._own: dict[str, Any] = {}  # None stands for one that it has yet to load
        self._callers: dict[str, ModuleType] = {}  # those that have made way
        self._rival_folder: Path | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """As none, since they come with the packed agent."""
        return OwnModules, ()

    def come_before(self, folder: Path) -> None:
        """Let the modules in this folder, and the packages around it, hide the caller's."""
        self._rival_folder = folder

    def put_in(self) -> None:
        """Put them into `sys.modules`."""
        global _shared_names
        loaded = sys.modules
        if len(loaded) != len(_shared_names) or _newest_name() not in _shared_names:
            _shared_names = set(loaded)
        for name, module in self._own.items():
            if name in loaded:
                self._displace(name, module)
            elif module is not None:
                loaded[name] = module
        if folder := self._rival_folder:
            self._rival_folder = None
            self._make_way_in(folder)

    def take_out(self) -> None:
        """Take them out again, with those that its code has just imported."""
        global _shared_names
        loaded, own, callers = sys.modules, self._own, self._callers
        for name in own:
            if name in callers:
                module, loaded[name] = loaded.get(name), callers.pop(name)
            else:
                module = loaded.pop(name, None)
            if type(module) is not ByThread:
                own[name] = module
        if len(loaded) != len(_shared_names):
            for name in user_modules(loaded.keys() - _shared_names):
                own[name] = loaded.pop(name)
            _shared_names = set(loaded)

    def add(self, name: str, module: ModuleType | None) -> None:
        """While they are put in: have one more, or with None, only hide the caller's."""
        self._own[name] = module
        if name in _shared_names and name not in self._callers and name in sys.modules:
            self._displace(name, module)
        elif module is not None:
            sys.modules[name] = module

    def make_way_for(self, top_names: Collection[str] | None) -> None:
        """While they are put in: hide the caller's modules in these packages, or in all."""
        if top_names is not None and not (top_names := user_modules(top_names)):
            return
        names = [name for name in _shared_names if top_names is None or top_name(name) in top_names]
        for name in user_modules(names).keys() - self._own.keys():
            self.add(name, None)

    def _make_way_in(self, folder: Path) -> None:
        names = {*folder.parts}
        for entry in folder.iterdir() if folder.is_dir() else ():
            file = getattr(sys.modules.get(entry.stem), "__dict__", {}).get("__file__")
            if not file or Path(file) not in (entry, entry / "__init__.py"):
                names.add(entry.stem)
        self.make_way_for(names)

    def _displace(self, name: str, module: ModuleType | None) -> None:
        self._callers[name] = callers = sys.modules[name]
        if module is None:
            del sys.modules[name]
        else:
            sys.modules[name] = (
                ByThread(module, callers) if threading.active_count() > 1 else module
            )


def _newest_name() -> str:
    try:
        return next(reversed(sys.modules))
    except RuntimeError:  # another thread is importing
        return ""
