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
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

from duopoly_env.user_code.bytecode import (
    IMPORTS_BY_NAME,
    imported_modules,
    instructions,
    nested_code,
)
from duopoly_env.user_code.generators import (
    Generators,
    SeedTorchOnImport,
    exchange,
    include_numba,
    present,
    same,
    seeded,
)
from duopoly_env.user_code.modules import is_installed, is_standard, top_name
from duopoly_env.user_code.own_modules import OwnModules


class Needs(NamedTuple):
    """What some code may use. What it is known not to use is not exchanged for it."""

    generators: bool = True
    folder: bool = True
    output: bool = True
    modules: bool = True  # once it has loaded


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
        self.modules: OwnModules | None = active().modules
        self.path = sys.path
        self.writes_bytecode = False  # an edit within the same second would go unnoticed
        if not shares_modules:
            self.modules = OwnModules()
            self.path = [os.path.join(_working_folder(), entry) for entry in sys.path]  # noqa: PTH118
        if imports is not None and self.modules:
            self.modules.come_before(imports)
            self.path.sort(key=lambda entry: not is_standard(entry))
            self.path.insert(sum(map(is_standard, self.path)), os.fspath(imports))
            sys.path_importer_cache.pop(os.fspath(imports), None)

    def __getstate__(self) -> dict[str, object]:
        own = {"generators": self.snapshot(), "modules": OwnModules(), "path": list(self.path)}
        return vars(self) | own

    def enter(self) -> None:
        """Put the active code's share aside, and bring in this one."""
        global _active, _has_generators, _has_folder
        if (old := _active) is self:
            return
        if old.modules is not self.modules:
            if old.modules:
                old.modules.take_out()
                old.modules = old.modules if old.needs.modules else None
            if self.modules:
                self.modules.put_in()
        _active, old.path, sys.path = self, sys.path, self.path
        sys.dont_write_bytecode = not self.writes_bytecode
        if self.needs.generators and _has_generators is not self:
            _has_generators.generators, _has_generators = exchange(self.generators), self
        if self.needs.folder and _has_folder is not self:
            _has_folder.folder = left = _working_folder()
            _has_folder = self
            if self.folder != left:
                with suppress(OSError):  # it has been deleted
                    os.chdir(self.folder)

    def snapshot(self) -> Generators:
        """The present states of its global generators."""
        if _has_generators is self:
            self.generators = present(self.generators)
        return self.generators

    def restore(self, generators: Generators) -> None:
        """Give its global generators other states."""
        self.generators = generators
        if _has_generators is self:
            exchange(generators)

    def has_drawn_since(self, snapshot: Generators, seed: int | None = None) -> bool:
        """Whether its code has used a global generator, other than to give it this `seed`."""
        with _lock:
            return not same(snapshot, self.snapshot(), seed)


def _working_folder() -> str:
    try:
        return os.getcwd()  # noqa: PTH109
    except OSError:
        return "."


_CALLER = Isolation.__new__(Isolation)
_CALLER.modules, _CALLER.generators = None, seeded(0)
_CALLER.needs = Needs()
_active = _has_generators = _has_folder = _CALLER
_lock, _thread = threading.RLock(), 0  # the thread is the one that has the lock
_LOADER: Any = SourceFileLoader
_usual_get_code = _LOADER.get_code


def active() -> Isolation:
    """The isolation whose code is running, which may be the caller's own."""
    return _active


def in_users_code() -> bool:
    """Whether an isolation has been entered."""
    return _active is not _CALLER


@contextmanager
def switching() -> Iterator[None]:
    """A block in which isolations may be entered. After it, all is as the caller had it."""
    global _thread, _usual_get_code
    with _lock:
        caller, get_code = _active, _LOADER.get_code
        if caller is _CALLER:
            _thread = threading.get_ident()
            caller.writes_bytecode = not sys.dont_write_bytecode
            if SeedTorchOnImport not in sys.meta_path and "torch" not in sys.modules:
                sys.meta_path.insert(0, SeedTorchOnImport)
        if is_outermost := get_code is not _prepared_code:
            _usual_get_code, _LOADER.get_code = get_code, _prepared_code
        try:
            yield
        finally:
            if is_outermost:
                _LOADER.get_code = get_code
            caller.enter()


@contextmanager
def letting_threads_in() -> Iterator[None]:
    """Within `switching`: a block for long work, whose own threads may play users' agents."""
    _lock.release()
    try:
        yield
    finally:
        _lock.acquire()


def prepared(code: CodeType) -> CodeType:
    """A user's module that is about to run in an isolation, which is ready for what it imports."""
    own = _active.modules
    if own and _thread == threading.get_ident() and not is_installed(code.co_filename):
        names = {name for inner in nested_code(code) for name in inner.co_names}
        imported = {top_name(name) for name in imported_modules(instructions(code), None)}
        own.make_way_for(None if names & IMPORTS_BY_NAME else imported)
        if "numba" in imported and any("random" in name for name in names):
            include_numba()
    return code


def _prepared_code(loader: SourceFileLoader, name: str) -> CodeType | None:
    """Within `switching`, imports come by here. An audit hook would slow the process for good."""
    code = _usual_get_code(loader, name)
    return code and prepared(code)
