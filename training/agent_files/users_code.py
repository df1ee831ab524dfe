"""A user's learner, as a function, a class or a file, in a form that a worker can load."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from duopoly_env.agent import FileSpec, parse_spec
from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from duopoly_env.user_code import Isolation, letting_threads_in, load_file, switching, take
from training.agent_files.contents import content_digest
from training.agent_files.mentions import read_mentions
from training.agent_files.naming import agent_name, pack_for_workers
from training.agent_files.packing import AgentFiles, seen_from
from training.agent_files.search import find_files
from training.workers import Pool

Choose = Callable[[ModuleType, Path], Any]
"""Takes a loaded file and its name for messages, and returns the object that the user means."""

_NO_NAME = "-"
_STORED_NAME = "learn"  # in the digest of a file that was given without a name


@dataclass(frozen=True)
class UsersCode:
    """A user's function or class, with the files that it depends on.

    Attributes:
        name: What the user called it.
        files: The code, and its data.
        digests: They identify its code and its data, and are the same in every process.
        home: Its folder on the user's machine.
        hashes: Of the files that it imports or names, by their paths from there.
    """

    name: str
    files: AgentFiles
    digests: tuple[str, str]
    home: Path
    hashes: dict[str, str]

    def has_digest(self, stored: str) -> bool:
        """Whether it is the code for which this or an earlier release stored a first digest."""
        return stored in (self.digests[0], self.files.digest())

    @contextmanager
    def loaded(self, seed: int, choose: Choose) -> Iterator[Any]:
        """A new copy, in a block with its own modules and seeded global generators.

        Args:
            seed: For the global generators.
            choose: Is asked if a file was given without a name.
        """
        source = self.files.unpack()
        with switching():
            if isinstance(source, FileSpec):
                Isolation(seed, source.working_folder, source.path.parent).enter()
                module = load_file(source.path, shown := Path(source.path.name))
                found = take(module, source.name, shown) if source.name else choose(module, shown)
            else:
                Isolation(seed).enter()
                found = source.unpack(seed)
            with letting_threads_in():
                yield found


def find_code(given: Any, pool: Pool | None) -> UsersCode | None:
    """A function, a class, "file.py" or "file.py:name", ready for the pool. Else None."""
    name = agent_name(given)
    if callable(given):
        files = AgentFiles(pack_for_workers(given, name))
        return UsersCode(name, files, (content_digest(given), ""), files.home, {})
    is_file = isinstance(given, str | os.PathLike) and ".py" in name.lower()
    if not isinstance(spec := is_file and parse_spec(name, {}), FileSpec):
        return None
    if not spec.path.is_file():
        raise InputError(f"there is no file {spec.path}")
    # The search tries its subject as an agent. Without a name that exists, it only loads the file.
    [files] = find_files([replace(spec, name=_NO_NAME)], Market(), pool)
    stored = replace(files.agent, name=spec.name or _STORED_NAME)
    code = {path: sha for path, sha in files.hashes.items() if path.suffix.lower() == ".py"}
    mentions = read_mentions(stored.path, Path.cwd())
    outputs = mentions.saved - mentions.used - code.keys()
    inputs = {path: sha for path, sha in files.hashes.items() if path not in outputs}
    parts = (replace(files, agent=stored, hashes=part) for part in (code, inputs))
    of_code, of_data = (part.digest() for part in parts)
    files = replace(files, agent=replace(stored, name=spec.name), hashes=inputs)
    hashes = {seen_from(files.home, path): sha for path, sha in inputs.items()}
    sent = files.packed() if pool and pool.remote else files
    return UsersCode(name, sent, (of_code, of_data), files.home, hashes)
