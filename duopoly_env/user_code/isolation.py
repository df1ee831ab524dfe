"""What users' code would have to itself in an interpreter of its own.

That is its own modules, its import path, its working folder and the global random generators.
Python has one of each for the whole process, so they are exchanged whenever other code is to run.
Installed libraries are shared. This contains accidents, and is no sandbox.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from duopoly_env.user_code.generators import Generators, SeedTorchOnImport, exchange, same, seeded
from duopoly_env.user_code.modules import is_standard, user_modules


class Needs(NamedTuple):
    """What some code may use. What it is known not to use is not exchanged for it."""

    generators: bool = True
    folder: bool = True
    output: bool = True


class Isolation:
    """One copy's share of the process. Call `enter` within `switching`, and then run its code.

    Args:
        seed: For the global generators, below 2³¹.
        folder: Its working folder. By default, the present one.
        imports: A folder whose modules come before all but the standard library's.
        shares_modules: Whether its code is the caller's own, and so keeps the caller's modules.
        needs: What its code may use. By default, everything.
    """

    def __init__(
        self,
        seed: int,
        folder: Path | None = None,
        imports: Path | None = None,
        shares_modules: bool = False,
        needs: Needs | None = None,
    ) -> None:
        self.needs = needs or Needs()
        self.generators = seeded(seed)
        self.folder = _working_folder() if folder is None else os.fspath(folder)
        self.modules: dict[str, ModuleType] = {}
        self.path = [os.path.join(_working_folder(), entry) for entry in sys.path]  # noqa: PTH118
        self.writes_bytecode = False  # an edit within the same second would go unnoticed
        if shares_modules:
            self.modules, self.path = active().modules, sys.path
        if imports is not None:
            self.path.sort(key=lambda entry: not is_standard(entry))
            self.path.insert(sum(map(is_standard, self.path)), os.fspath(imports))
            sys.path_importer_cache.pop(os.fspath(imports), None)

    def __getstate__(self) -> dict[str, object]:
        """Without its modules, which come with the packed agent."""
        return vars(self) | {"generators": self.snapshot(), "modules": {}, "path": list(self.path)}

    def enter(self) -> None:
        """Put the active code's share aside, and bring in this one."""
        global _active
        if (old := _active) is self:
            return
        loaded, own = sys.modules, old.modules
        for name in tuple(own):
            if (module := loaded.pop(name, None)) is None:
                del own[name]
            else:
                own[name] = module
        if len(loaded) != len(_shared_names):
            _take_out_new_modules(own)
        old.generators = exchange(self.generators)
        old.path, sys.path = sys.path, self.path
        loaded.update(self.modules)
        sys.dont_write_bytecode = not self.writes_bytecode
        _active, old.folder = self, _working_folder()
        if self.folder != old.folder:
            with suppress(OSError):  # it has been deleted
                os.chdir(self.folder)

    def snapshot(self) -> Generators:
        """The present states of its global generators."""
        if _active is self:
            self.generators = exchange(self.generators)
            exchange(self.generators)
        return self.generators

    def restore(self, generators: Generators) -> None:
        """Give its global generators other states."""
        self.generators = generators
        if _active is self:
            exchange(generators)

    def has_drawn_since(self, snapshot: Generators) -> bool:
        """Whether its code has used a global generator."""
        return not same(snapshot, self.snapshot())


def _working_folder() -> str:
    try:
        return os.getcwd()  # noqa: PTH109
    except OSError:
        return "."


_CALLER = Isolation.__new__(Isolation)
_CALLER.modules, _CALLER.generators = {}, seeded(0)
_active = _CALLER
_shared_names: set[str] = set()
_lock = threading.RLock()


def active() -> Isolation:
    """The isolation whose code is running, which may be the caller's own."""
    return _active


def in_users_code() -> bool:
    """Whether an isolation has been entered."""
    return _active is not _CALLER


@contextmanager
def switching() -> Iterator[None]:
    """A block in which isolations may be entered. After it, all is as the caller had it."""
    with _lock:
        caller = _active
        if caller is _CALLER:
            caller.writes_bytecode = not sys.dont_write_bytecode
            if SeedTorchOnImport not in sys.meta_path and "torch" not in sys.modules:
                sys.meta_path.insert(0, SeedTorchOnImport)
        try:
            yield
        finally:
            caller.enter()


def _take_out_new_modules(own: dict[str, ModuleType]) -> None:
    """Move the users' modules that the active code has just imported out of `sys.modules`."""
    global _shared_names
    for name in user_modules(sys.modules.keys() - _shared_names):
        own[name] = sys.modules.pop(name)
    _shared_names = set(sys.modules)
