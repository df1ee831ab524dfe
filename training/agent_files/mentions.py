"""What the text of a user's Python file says about the other files that it needs."""

import ast
import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from duopoly_env.user_code import PythonFile, packages_around, text_of

_OUR_PACKAGES = [Path(__file__).parents[2] / name for name in ("agents", "duopoly_env", "training")]
_USES_FILES = re.compile(
    "open|read|load|import|exec|eval|file|glob|dir|walk|from|pars|run|connect|copy|attr", re.I
)
_SAVES = re.compile(r"save\w*|dump|write_\w+|to_\w+")
_HAS_AN_ENDING = re.compile(r"[^*]\.\w+$|\*\.[A-Za-z]\w*$")


@dataclass
class Mentions:
    """A Python file, and what can be found from it without running it.

    Attributes:
        modules: The file, and the modules and packages beside it that it imports, at any depth.
        named: The other files that exist, and whose names those modules spell out.
        absolute: Those of `named` that are spelled out from the root of the disk.
        written: The files that the modules plainly open for writing.
        saved: The files that they name in calls such as `save` and `to_csv`.
        used: The files that they name elsewhere.
        uses_files: Whether the modules have any name in them that suggests reading a file.
        package_starts: The `__init__.py` files that run only because the file is in their package.
        utf16: The file itself, if it is in UTF-16.
    """

    modules: set[Path] = field(default_factory=set)
    named: set[Path] = field(default_factory=set)
    absolute: set[Path] = field(default_factory=set)
    written: set[Path] = field(default_factory=set)
    saved: set[Path] = field(default_factory=set)
    used: set[Path] = field(default_factory=set)
    uses_files: bool = False
    package_starts: set[Path] = field(default_factory=set)
    utf16: set[Path] = field(default_factory=set)


def read_mentions(file: Path, working_folder: Path) -> Mentions:
    """Follow a file's imports, those inside functions too, and look for the files that it names."""
    found, waiting = Mentions(), [file] if os.path.isfile(file) else []  # noqa: PTH113
    starts = _package_starts(main := PythonFile(file))
    found.utf16 = {file} if main.is_sound and isinstance(main.source, str) else set()
    while waiting:
        if (module := waiting.pop()) not in found.modules:
            found.modules.add(module)
            if (python := PythonFile(module)).is_sound:
                waiting += _note_mentions(python, {file.parent, working_folder}, found)
        if not waiting:
            waiting += starts - found.modules
            found.package_starts.update(waiting)
    return found


def _note_mentions(python: PythonFile, homes: set[Path], found: Mentions) -> list[Path]:
    """Add the files that one module names, and return the modules that it may load."""
    module, nodes, texts = python.path, python.nodes, python.texts()
    found.uses_files |= any(_USES_FILES.search(name) for name in _identifiers(nodes))
    texts |= {glob.escape(module.stem) + text for text in texts if text.startswith(".")}
    folders = {*homes, module.parent}
    folders |= {path for path in _matches(folders, texts) if path.is_dir()}  # as in "data" / …
    named = {path for path in _matches(folders, texts) if path.is_file()}
    found.named |= {path for path in named if path.suffix != ".py"}
    found.absolute |= set(_matches([module.parent], filter(os.path.isabs, texts)))
    logs = {text for node in nodes if (text := _opened_for_writing(node)) and text[0] != "*"}
    if logs := logs - _used_otherwise(nodes):
        found.written |= set(_matches(folders, logs))
    saving = {part for node in nodes if _saves(node) for part in _outside_calls(node)}
    others = {text_of(node) for node in nodes if node not in saving}
    found.saved |= set(_matches(folders, texts - others))
    found.used |= set(_matches(folders, texts & others))
    imported = {name.lstrip(".").partition(".")[0] for name in python.imports()}
    scripts = [path for path in named if path.suffix == ".py" and found.uses_files]
    return [*_modules(folders, imported), *_modules_above(python), *scripts]


def _modules_above(python: PythonFile) -> list[Path]:
    """What it imports through the packages that it lies in, as `..tools` or `team.tools` does."""
    found, around = [], {folder.name: folder for folder in packages_around(python)}
    for name in python.imports():
        first, second, *_ = *name.lstrip(".").split("."), "__init__"
        if name.startswith(".."):
            level = len(name) - len(name.lstrip("."))
            found += _modules(python.path.parents[level - 1 : level], [first])
        elif first in around:
            found += _modules([around[first]], [second])
    return found


def _package_starts(python: PythonFile) -> set[Path]:
    tops = packages_around(python)
    inside = (f for f in python.path.parents if any(map(f.is_relative_to, tops)))
    return {start for folder in inside if (start := folder / "__init__.py").is_file()}


def _identifiers(nodes: Iterable[ast.AST]) -> set[str]:
    keys = "id", "attr", "name", "module"
    names = (getattr(node, key, None) for node in nodes for key in keys)
    return {name for name in names if isinstance(name, str)}


def _matches(folders: Iterable[Path], texts: Iterable[str]) -> Iterator[Path]:
    """What exists under these names. A name with a star must at least have a file's ending."""
    for text in texts:
        if "*" in text and not _HAS_AN_ENDING.search(text):
            continue
        pattern = "*".join(map(glob.escape, re.split(r"\*+", text)))
        for folder in folders:
            with suppress(OSError, ValueError):
                names = glob.glob(os.path.expanduser(pattern), root_dir=folder)  # noqa: PTH207, PTH111
                yield from (Path(os.path.normpath(folder / name)) for name in names)


def _opened_for_writing(node: ast.AST) -> str | None:
    match node:
        case ast.Call(func=ast.Name(id="open"), args=[name, ast.Constant(value=str(mode)), *_]):
            return text_of(name) if not {"r", "+"} & set(mode) else None
    return None


def _saves(node: ast.AST) -> bool:
    called = node.func if isinstance(node, ast.Call) else None
    return bool(_SAVES.fullmatch(getattr(called, "attr", "")))


def _outside_calls(call: ast.AST) -> Iterator[ast.AST]:
    """What stands in a call, but not in a further call within it, which may well read a file."""
    for part in ast.iter_child_nodes(call):
        if not isinstance(part, ast.Call):
            yield part
            yield from _outside_calls(part)


def _used_otherwise(nodes: list[ast.AST]) -> set[str | None]:
    """The texts that also stand somewhere else than in an `open` for writing."""
    logs = {
        node.args[0] for node in nodes if isinstance(node, ast.Call) and _opened_for_writing(node)
    }
    return {text_of(node) for node in nodes if node not in logs}


def _modules(folders: Iterable[Path], names: Iterable[str]) -> list[Path]:
    """The files of the modules and packages that have these names, in any of the folders."""
    found: list[Path] = []
    for name in filter(re.compile(r"[\w*-]+").fullmatch, names):
        for folder in folders:
            found += folder.glob(f"{name}.py")
            marker = "/__init__.py" if "*" in name else ""  # a star must not take every folder
            for path in folder.glob(name + marker):
                found += (path.parent if marker else path).glob("**/*.py")
    return [path for path in found if not any(map(path.is_relative_to, _OUR_PACKAGES))]
