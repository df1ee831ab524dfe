"""Which files a learner reads and writes while it runs."""

import os
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from agents.trained import is_shipped
from duopoly_env.user_code import is_installed
from training.agent_files.hashing import file_hash
from training.agent_files.packing import AgentFiles, seen_from

_WRITING = os.O_WRONLY | os.O_RDWR | os.O_TRUNC | os.O_APPEND
_SAVED_BY_PYTHON = b"\x93NUMPY", b"\x80"  # how an array's file and a pickle begin

_watchers: list["_Watcher"] = []


@dataclass
class FileUse:
    """What some code did with the files in its folders, by their paths from its home.

    Attributes:
        read: Each file that it opened to read, with its hash then, or None if it was not there.
        written: The files that it wrote through Python.
        renewed: The files that it may have written otherwise, as PyTorch does.
        read_shipped: Whether it read the weights of an agent that comes with the package.
    """

    read: set[tuple[str, str | None]] = field(default_factory=set)
    written: set[str] = field(default_factory=set)
    renewed: set[str] = field(default_factory=set)
    read_shipped: bool = False


@contextmanager
def files_used(files: AgentFiles, named: Collection[str]) -> Iterator[FileUse]:
    """Follow the files in this code's folders, and those that it is known to name."""
    _listen()
    _watchers.append(watcher := _Watcher(files, named))
    try:
        yield watcher.use
    finally:
        _watchers.remove(watcher)
        watcher.finish()


class _Watcher:
    def __init__(self, files: AgentFiles, named: Collection[str]) -> None:
        self.use, self._began = FileUse(), time.time_ns()
        self._home, self._working_folder = files.home, files.working_folder
        self._named = {Path(os.path.normpath(self._home / name)): name for name in named}
        self._seen: set[tuple[Path, int]] = set()  # with the time of its last change

    def note_writing(self, path: Path) -> None:
        if name := self._name(path):
            self.use.written.add(name)

    def note_reading(self, path: Path) -> None:
        if (stamp := (path, _changed_at(path))) in self._seen:
            return
        self._seen.add(stamp)  # first, since what follows opens the file again
        if path.suffix == ".safetensors" and path.is_file():
            self.use.read_shipped |= is_shipped(path)
        if (name := self._name(path)) and name not in self.use.written and not path.is_dir():
            self.use.read.add((name, file_hash(path)))
            self.note_if_renewed(path)

    def note_if_renewed(self, path: Path) -> None:
        """A named text that changes is taken for the user's edit, since Python would write it."""
        if (name := self._name(path)) and _changed_at(path) >= self._began:
            with suppress(OSError), path.open("rb") as file:
                start = file.read(1024)
                by_a_library = b"\0" in start and not start.startswith(_SAVED_BY_PYTHON)
                if by_a_library or path not in self._named:
                    self.use.renewed.add(name)

    def finish(self) -> None:
        for path in self._named.keys() - {path for path, _ in self._seen}:
            self.note_if_renewed(path)

    def _name(self, path: Path) -> str | None:
        """None for a file that is not the code's own, such as a library's or one in a cache."""
        for folder in self._home, self._working_folder:
            if path.is_relative_to(folder) and not is_installed(path):
                within = path.relative_to(folder).parent.parts
                if not any(part[0] == "." or part == "__pycache__" for part in within):
                    return seen_from(self._home, path)
        return self._named.get(path)


def _changed_at(path: Path) -> int:
    with suppress(OSError, ValueError):
        return path.stat().st_mtime_ns
    return 0


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)  # Python cannot remove it, so it is added only when needed


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if not _watchers or event not in ("open", "os.rename"):
        return
    given = arguments[event == "os.rename"]
    # Source that is read only to be quoted, as in a warning, is no input.
    if isinstance(given, int) or sys._getframe(1).f_globals.get("__name__") == "tokenize":
        return
    name = os.path.abspath(os.fsdecode(given))  # noqa: PTH100
    if event == "os.rename" or arguments[2] & _WRITING:
        _watchers[-1].note_writing(Path(name))
    else:
        with suppress(ValueError):
            name = source_from_cache(name)
        _watchers[-1].note_reading(Path(name))
