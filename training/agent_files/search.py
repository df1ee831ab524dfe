"""The files that an agent depends on: to notice a change, and for machines that share no disk."""

import hashlib
import os
import re
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from agents.trained import LAST, MANIFEST
from duopoly_env.agent import FileSpec, NamedSpec, SavedSpec, Spec
from duopoly_env.baselines import parse_agent
from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from training.agent_files.mentions import Sources, read_sources
from training.agent_files.trial import files_read_in_trial
from training.files import make_folder, write
from training.workers import Job, Pool

MOST_BYTES, MOST_FILES = 100_000_000, 2_000
"""The limits on what is sent to a cluster for one agent."""

_TRIAL_BUDGET = dict.fromkeys(range(2), 30.0)  # seconds by seat, for an agent that hangs
_LITTER = re.compile(r"\..*|__MACOSX|__pycache__|venv|Thumbs\.db|desktop\.ini|.*\.(pyc|log)")


@dataclass(frozen=True)
class AgentFiles:
    """An agent, and the files that it depends on.

    Attributes:
        agent: A parsed spec with absolute paths, or a packed agent.
        hashes: The SHA-256 of each file, by its absolute path.
        staying: The files that the agent finds by their absolute paths, so that a copy is no use.
        contents: What `packed` has read, by the path that a file gets within a worker's folder.
    """

    agent: Any
    hashes: Mapping[Path, str] = field(default_factory=dict)
    staying: Collection[Path] = ()
    contents: Mapping[str, bytes] | None = None

    def digest(self) -> str:
        """Changes whenever the agent or one of its files does, but not if they all move."""
        if file := _file_of(self.agent):
            inside = Path() if file.path not in self.hashes else Path(file.path.name)
            name = str(self.agent.at(inside))
        else:
            name = str(self.agent) if isinstance(self.agent, Spec) else self.agent.digest
        home = _home(self.agent)
        files = sorted((_seen_from(home, path), sha) for path, sha in self.hashes.items())
        return hashlib.sha256(repr((name, files)).encode()).hexdigest()

    def packed(self) -> "AgentFiles":
        """With the files' contents, so that `unpack` works on another machine.

        Raises:
            InputError: If there are more than MOST_FILES files, or MOST_BYTES in all.
        """
        if not (file := _file_of(self.agent)):
            return self
        sizes = {path: path.stat().st_size for path in self.hashes if path not in self.staying}
        if len(sizes) > MOST_FILES or sum(sizes.values()) > MOST_BYTES:
            raise InputError(
                f"{file.path} needs {len(sizes):,} file(s) of {sum(sizes.values()) / 1e6:,.0f} MB, "
                f"the largest being {max(sizes, key=sizes.__getitem__)}. At most {MOST_FILES:,} "
                f"files and {MOST_BYTES / 1e6:.0f} MB are sent to a cluster: remove what it does "
                "not use, or have it open large files by their absolute paths on a shared disk"
            )
        file = file.at(Path(_mirrored(file.path)))
        if isinstance(file, FileSpec):
            working_folder = Path(_mirrored(file.working_folder or Path.cwd()))
            file = replace(file, working_folder=working_folder)
        contents = {_mirrored(path): path.read_bytes() for path in sizes}
        return _Packed(_with_file(self.agent, file), contents=contents, known_digest=self.digest())

    def unpack(self) -> Any:
        """The agent, as `make_batch_agent` takes it on this machine."""
        return self.agent


@dataclass(frozen=True)
class _Packed(AgentFiles):
    """Its paths are relative, and hold the same folders as they did on the user's machine."""

    known_digest: str = ""

    def digest(self) -> str:
        return self.known_digest

    def packed(self) -> AgentFiles:
        return self

    def unpack(self) -> Any:
        folder, file = _scratch() / self.known_digest[:16], _file_of(self.agent)
        assert file is not None and self.contents is not None
        if not (folder / file.path).exists():
            write_files(folder, self.contents)
        file = file.at(folder / file.path)
        if isinstance(file, FileSpec) and file.working_folder:
            file = replace(file, working_folder=make_folder(folder / file.working_folder))
        return _with_file(self.agent, file)


def find_files(
    agents: Iterable[Any],
    market: Market,
    pool: Pool | None = None,
    whole_folders: Collection[Path] = (),
) -> list[AgentFiles]:
    """The files of each agent. One that is missing or broken fails only when it is loaded.

    Python code that may use files is tried briefly in a local worker. What it reads there is
    taken, and what it only writes is left out.

    Args:
        agents: Specs, as text or parsed, or packed agents.
        market: Where they are tried.
        pool: Workers to use for that, if they are local.
        whole_folders: An agent in one of these depends on all that is in it.
    """
    searches = [_Search(agent, whole_folders) for agent in agents]
    if tried := [search for search in searches if search.needs_trial]:
        jobs = [
            Job(partial(files_read_in_trial, _file_of(s.agent) or s.agent, market), _TRIAL_BUDGET)
            for s in tried
        ]
        with nullcontext(pool) if pool and not pool.remote else Pool(None, None) as workers:
            for index, read, *_ in workers.run_recorded(jobs):
                tried[index].read = read if isinstance(read, set) else set()
    return [search.result() for search in searches]


class _Search:
    """For one agent's files. It is begun before the trial, to see what the trial changes."""

    def __init__(self, agent: Any, whole_folders: Collection[Path]) -> None:
        agent = parse_agent(os.fspath(agent)) if isinstance(agent, str | os.PathLike) else agent
        self.agent = agent.absolute() if isinstance(agent, Spec) else agent
        if file := _file_of(self.agent):
            file = file.at(_normal(file.path))
            if isinstance(file, FileSpec) and file.working_folder:
                file = replace(file, working_folder=_normal(file.working_folder))
            self.agent = _with_file(self.agent, file)
        self._file, self.read = file, set[Path]()
        self._whole = [f for f in map(_normal, whole_folders) if file and f in file.path.parents]
        self._sources, self._before = self._look()
        data = any(path.suffix != ".py" for path in self._before)
        self.needs_trial = self._sources.uses_files or data or not isinstance(agent, Spec)

    def result(self) -> AgentFiles:
        sources, stamps = self._look() if self.needs_trial else (self._sources, self._before)
        changed = {path for path, stamp in stamps.items() if self._before.get(path) != stamp}
        # Earlier logs of the same kind, such as those with another date, are logs as well.
        logs = {_without_numbers(path) for path in changed | sources.written}
        paths = {path for path in stamps if _without_numbers(path) not in logs}
        paths |= sources.modules | set(map(_normal, self.read))
        if isinstance(self._file, SavedSpec):
            paths = _saved_files(self._file.path)
        return AgentFiles(self.agent, dict(_hashes(paths)), sources.absolute - sources.modules)

    def _look(self) -> tuple[Sources, dict[Path, tuple[int, int]]]:
        """The sources, and the time and size of each file that they may read."""
        if not isinstance(self._file, FileSpec):
            return Sources(), {}
        sources = read_sources(self._file.path, self._file.working_folder or Path.cwd())
        stamps = {}
        for path in sources.named.union(*map(_all_files, self._whole)):
            with suppress(OSError):
                stamps[path] = (status := path.stat()).st_mtime_ns, status.st_size
        return sources, stamps


def read_files(folder: Path, *patterns: str) -> dict[str, bytes]:
    """The contents of the files that match, by their paths within the folder."""
    paths = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write what `read_files` gave."""
    for name, content in files.items():
        make_folder((folder / name).parent)
        write(folder / name, content)


def _saved_files(path: Path) -> set[Path]:
    """A saved agent's manifest and weights, but for the checkpoint, unless that is what plays."""
    if not path.is_dir():
        return {path, path.with_name(MANIFEST)}
    return {path / MANIFEST, *path.glob("*.safetensors")} - {path / LAST}


def _all_files(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not _LITTER.fullmatch(name)]
        yield from (Path(parent, name) for name in names if not _LITTER.fullmatch(name))


def _hashes(paths: Iterable[Path]) -> Iterator[tuple[Path, str]]:
    for path in sorted(paths):
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as file:
                    yield path, hashlib.file_digest(file, "sha256").hexdigest()


def _file_of(agent: Any) -> FileSpec | SavedSpec | None:
    return agent.file if isinstance(agent, Spec) else None


def _with_file(spec: Spec, file: FileSpec | SavedSpec) -> Spec:
    if isinstance(spec, NamedSpec) and spec.against:
        return replace(spec, against=_with_file(spec.against, file))
    return file


def _home(agent: Any) -> Path:
    file = _file_of(agent)
    return Path.cwd() if not file else file.path if file.path.is_dir() else file.path.parent


def _seen_from(folder: Path, path: Path) -> str:
    return Path(os.path.relpath(path, folder) if path.drive == folder.drive else path).as_posix()


def _normal(path: Path) -> Path:
    return Path(os.path.normpath(Path(path).absolute()))


def _mirrored(path: Path) -> str:
    return path.relative_to(path.anchor).as_posix()


def _without_numbers(path: Path) -> Path:
    return path.with_name(re.sub(r"[\da-f]*\d[\da-f]*", "0", path.stem) + path.suffix)


@cache
def _scratch() -> Path:
    return Path(tempfile.mkdtemp())  # within the supervisor's folder, which it removes
