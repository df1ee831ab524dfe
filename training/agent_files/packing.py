"""An agent with the files that it depends on: its digest, and its way to another machine."""

import hashlib
import os
import tempfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from duopoly_env.agent import FileSpec, NamedSpec, SavedSpec, Spec
from duopoly_env.errors import InputError
from training.files import make_folder, write

MOST_BYTES, MOST_FILES = 100_000_000, 2_000
"""The limits on what is sent to a cluster for one agent."""


@dataclass(frozen=True)
class AgentFiles:
    """An agent, and the files that it depends on.

    Attributes:
        agent: A parsed spec with absolute paths, or a packed agent.
        hashes: The SHA-256 of each file, by its absolute path.
        staying: The files that the agent finds by their absolute paths, so that a copy is no use.
        newly_found: The files that release 0.2.0 overlooked, and so left out of its digest.
        problem: Why its files could not be looked for.
    """

    agent: Any
    hashes: Mapping[Path, str] = field(default_factory=dict)
    staying: Collection[Path] = ()
    newly_found: Collection[Path] = ()
    problem: str = ""

    @property
    def home(self) -> Path:
        """The folder from which its files' paths are seen, so that they can all move."""
        file = file_of(self.agent)
        return Path.cwd() if not file else file.path if file.path.is_dir() else file.path.parent

    @property
    def working_folder(self) -> Path:
        """Where its code runs."""
        return getattr(self.agent, "working_folder", None) or Path.cwd()

    def digest(self) -> str:
        """Changes whenever the agent or one of its files does, but not if they all move.

        Raises:
            InputError: If there is a `problem`.
        """
        if self.problem:
            raise InputError(self.problem)
        if file := file_of(self.agent):
            inside = Path() if file.path not in self.hashes else Path(file.path.name)
            name = str(self.agent.at(inside))
        else:
            name = str(self.agent) if isinstance(self.agent, Spec) else self.agent.digest
        home = self.home
        files = sorted((seen_from(home, path), sha) for path, sha in self.hashes.items())
        return hashlib.sha256(repr((name, files)).encode()).hexdigest()

    def has_digest(self, stored: str) -> bool:
        """Whether it is the agent for which this or an earlier release stored a digest."""
        then = {path: sha for path, sha in self.hashes.items() if path not in self.newly_found}
        return stored in (self.digest(), replace(self, hashes=then).digest())

    def packed(self) -> "AgentFiles":
        """With the files' contents, so that `unpack` works on another machine.

        Raises:
            InputError: If a file cannot be read, or they exceed MOST_FILES or MOST_BYTES.
        """
        if not (file := file_of(self.agent)):
            return self
        try:
            contents = _contents(file.path, [p for p in self.hashes if p not in self.staying])
        except OSError as error:
            raise InputError(f"{error.filename} cannot be read: {error.strerror}") from None
        file = file.at(Path(_mirrored(file.path)))
        if isinstance(file, FileSpec):
            working_folder = Path(_mirrored(file.working_folder or Path.cwd()))
            file = replace(file, working_folder=working_folder)
        return _SentFiles(
            with_file(self.agent, file), contents=contents, known_digest=self.digest()
        )

    def unpack(self) -> Any:
        """The agent, as `make_batch_agent` takes it on this machine."""
        return self.agent

    def unpacked_in(self, folder: Path) -> "AgentFiles":
        """If it carries its files' contents, the same with a copy of them in this folder."""
        return self


@dataclass(frozen=True)
class _SentFiles(AgentFiles):
    """Its paths are relative, and hold the same folders as they did on the user's machine."""

    contents: Mapping[str, bytes] = field(default_factory=dict)
    known_digest: str = ""

    def digest(self) -> str:
        return self.known_digest

    def packed(self) -> AgentFiles:
        return self

    def unpack(self) -> Any:
        return self.unpacked_in(_scratch() / self.known_digest[:16]).agent

    def unpacked_in(self, folder: Path) -> AgentFiles:
        file = file_of(self.agent)
        assert file is not None
        if not (folder / file.path).exists():
            write_files(folder, self.contents)
        file = file.at(folder / file.path)
        if isinstance(file, FileSpec) and file.working_folder:
            file = replace(file, working_folder=make_folder(folder / file.working_folder))
        return AgentFiles(with_file(self.agent, file))


def read_files(folder: Path, *patterns: str) -> dict[str, bytes]:
    """The contents of the files that match, by their paths within the folder."""
    paths = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write what `read_files` gave."""
    for name, content in files.items():
        make_folder((folder / name).parent)
        write(folder / name, content)


def file_of(agent: Any) -> FileSpec | SavedSpec | None:
    """The part of an agent that names a user's file or folder."""
    return agent.file if isinstance(agent, Spec) else None


def with_file(spec: Spec, file: FileSpec | SavedSpec) -> Spec:
    """The spec with that part replaced."""
    if isinstance(spec, NamedSpec) and spec.against:
        return replace(spec, against=with_file(spec.against, file))
    return file


def _contents(agent: Path, paths: Collection[Path]) -> dict[str, bytes]:
    sizes = {path: path.stat().st_size for path in paths}
    if len(sizes) > MOST_FILES or sum(sizes.values()) > MOST_BYTES:
        raise InputError(
            f"{agent} needs {len(sizes):,} file(s) of {sum(sizes.values()) / 1e6:,.0f} MB, "
            f"the largest being {max(sizes, key=sizes.__getitem__)}. At most {MOST_FILES:,} "
            f"files and {MOST_BYTES / 1e6:.0f} MB are sent to a cluster: remove what it does "
            "not use, or have it open large files by their absolute paths on a shared disk"
        )
    return {_mirrored(path): path.read_bytes() for path in paths}


def seen_from(folder: Path, path: Path) -> str:
    """A file's path from a folder, as it reads on every system."""
    return Path(os.path.relpath(path, folder) if path.drive == folder.drive else path).as_posix()


def _mirrored(path: Path) -> str:
    return path.relative_to(path.anchor).as_posix()


@cache
def _scratch() -> Path:
    return Path(tempfile.mkdtemp())  # within the supervisor's folder, which it removes
