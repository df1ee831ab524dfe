"""Find the files that an agent depends on: from its source, and from a brief trial."""

import os
import re
from collections.abc import Collection, Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from agents.trained import LAST, MANIFEST
from duopoly_env.agent import FileSpec, SavedSpec, Spec
from duopoly_env.baselines import parse_agent
from duopoly_env.markets import Market
from duopoly_env.user_code import describe
from training.agent_files.hashing import file_hash
from training.agent_files.litter import files_in
from training.agent_files.mentions import Mentions, read_mentions
from training.agent_files.packing import AgentFiles, file_of, with_file
from training.agent_files.trial import files_read_in_trial
from training.workers import Job, Pool, run_apart

_TRIAL_BUDGET = dict.fromkeys(range(2), 30.0)  # seconds by seat, for an agent that hangs


def find_files(
    agents: Iterable[Any],
    market: Market,
    pool: Pool | None = None,
    whole_folders: Collection[Path] = (),
) -> list[AgentFiles]:
    """The files of each agent. One that is missing or broken fails only when it is loaded.

    Python code that may use files is tried briefly in a process of its own. What it reads there
    is taken, and what it only writes is left out.

    Args:
        agents: Specs, as text or parsed, or packed agents.
        market: Where they are tried.
        pool: Workers to use for that, if they are local.
        whole_folders: An agent in one of these depends on all that is in it.
    """
    searches = [_FileSearch(agent, whole_folders) for agent in agents]
    if tried := [search for search in searches if search.needs_trial]:
        trials = (partial(files_read_in_trial, file_of(s.agent) or s.agent, market) for s in tried)
        jobs = [Job(partial(run_apart, trial), _TRIAL_BUDGET) for trial in trials]
        with nullcontext(pool) if pool and not pool.remote else Pool(None, None) as workers:
            for index, read, *_ in workers.run_recorded(jobs):
                tried[index].read = read if isinstance(read, set) else set()
    return [search.result() for search in searches]


class _FileSearch:
    """For one agent's files. It is begun before the trial, to see what the trial changes."""

    def __init__(self, agent: Any, whole_folders: Collection[Path]) -> None:
        agent = parse_agent(os.fspath(agent)) if isinstance(agent, str | os.PathLike) else agent
        self.agent = agent.absolute() if isinstance(agent, Spec) else agent
        if file := file_of(self.agent):
            file = file.at(_normal(file.path))
            if isinstance(file, FileSpec) and file.working_folder:
                file = replace(file, working_folder=_normal(file.working_folder))
            self.agent = with_file(self.agent, file)
        self._file, self.read = file, set[Path]()
        self._whole = [f for f in map(_normal, whole_folders) if file and f in file.path.parents]
        self._problem = ""
        self._mentions, self._before = self._look()
        data = any(path.suffix != ".py" for path in self._before)
        self.needs_trial = self._mentions.uses_files or data or not isinstance(agent, Spec)

    def result(self) -> AgentFiles:
        found, stamps = self._look() if self.needs_trial else (self._mentions, self._before)
        changed = {path for path, stamp in stamps.items() if self._before.get(path) != stamp}
        # Earlier logs of the same kind, such as those with another date, are logs as well.
        logs = {_without_numbers(path) for path in changed | found.written}
        paths = {path for path in stamps if _without_numbers(path) not in logs}
        paths |= found.modules | set(map(_normal, self.read))
        if isinstance(self._file, SavedSpec):
            paths = _saved_files(self._file.path)
        hashes = {path: sha for path in sorted(paths) if (sha := file_hash(path))}
        new = hashes.keys() - found.utf16 if found.utf16 else found.package_starts
        return AgentFiles(self.agent, hashes, found.absolute - found.modules, new, self._problem)

    def _look(self) -> tuple[Mentions, dict[Path, tuple[int, int]]]:
        """What the source mentions, and the time and size of each file that it may read."""
        if not isinstance(self._file, FileSpec):
            return Mentions(), {}
        try:
            found = read_mentions(self._file.path, self._file.working_folder or Path.cwd())
            paths = found.named.union(*map(files_in, self._whole))
        except Exception as error:  # whatever is in one agent's folder, the others go on
            self._problem = f"{self._file.path.name} cannot be examined: {describe(error)}"
            return Mentions(), {}
        stamps = {}
        for path in paths:
            with suppress(OSError):
                stamps[path] = (status := path.stat()).st_mtime_ns, status.st_size
        return found, stamps


def _saved_files(path: Path) -> set[Path]:
    """A saved agent's manifest and weights, but for the checkpoint, unless that is what plays."""
    if not os.path.isdir(path):  # noqa: PTH112
        return {path, path.with_name(MANIFEST)}
    return {path / MANIFEST, *path.glob("*.safetensors")} - {path / LAST}


def _normal(path: Path) -> Path:
    return Path(os.path.normpath(Path(path).absolute()))


def _without_numbers(path: Path) -> Path:
    return path.with_name(re.sub(r"[\da-f]*\d[\da-f]*", "0", path.stem) + path.suffix)
