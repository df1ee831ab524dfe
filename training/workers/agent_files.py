"""Agents with their files, for machines that share no disk with this one."""

import ast
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from agents.trained import BEST, MANIFEST
from duopoly_env.agent import FileSpec, Spec
from duopoly_env.baselines import parse_agent
from training.files import make_folder, write


class AgentFiles(NamedTuple):
    """A spec, and the contents of the files that it needs, by their names in one folder."""

    spec: str
    source: Spec | None  # with its path inside that folder
    files: dict[str, bytes]

    def unpack(self, folder: Path) -> str:
        """Write the files, and return the spec that finds them there."""
        if self.source is None or self.source.file is None:
            return self.spec
        write_files(folder, self.files)
        return str(self.source.at(folder / self.source.file.path))

    def digest(self) -> str:
        """Changes whenever the spec or one of its files does."""
        return hashlib.sha256(repr((self.spec, sorted(self.files.items()))).encode()).hexdigest()


def pack_spec(spec: str) -> AgentFiles:
    """A saved agent's files, or a Python file and the modules beside it that it imports."""
    if (file := (found := parse_agent(spec)).file) is None:
        return AgentFiles(spec, None, {})
    path = file.path
    if path.is_dir():
        return AgentFiles(spec, found.at(Path()), read_files(path, MANIFEST, BEST))
    files = {path.name: path.read_bytes()}
    if isinstance(file, FileSpec):
        _add_imports(path.parent, files[path.name], files)
    else:
        files |= read_files(path.parent, MANIFEST)
    return AgentFiles(spec, found.at(Path(path.name)), files)


def read_files(folder: Path, *patterns: str) -> dict[str, bytes]:
    """The contents of the files that match, by their paths within the folder."""
    paths = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write what `read_files` gave."""
    for name, content in files.items():
        make_folder((folder / name).parent)
        write(folder / name, content)


def _add_imports(folder: Path, source: bytes, files: dict[str, bytes]) -> None:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return  # it is reported when the file is loaded
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    for module in {name.partition(".")[0] for name in names} - {
        "agents",
        "duopoly_env",
        "training",
    }:
        for name, content in read_files(folder, f"{module}.py", f"{module}/**/*.py").items():
            if name not in files:
                files[name] = content
                _add_imports(folder, content, files)
