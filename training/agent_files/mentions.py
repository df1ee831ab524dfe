"""What the text of a user's Python file says about the other files that it needs."""

import ast
import glob
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

_OUR_PACKAGES = [Path(__file__).parents[2] / name for name in ("agents", "duopoly_env", "training")]
_USES_FILES = re.compile(
    "open|read|load|import|exec|eval|file|glob|dir|walk|from|pars|run|connect|copy|attr", re.I
)
_HAS_AN_ENDING = re.compile(r"[^*]\.\w+$|\*\.[A-Za-z]\w*$")
_LONGEST_NAME = 1_000


@dataclass
class Sources:
    """A Python file, and what can be found from it without running it.

    Attributes:
        modules: The file, and the modules and packages beside it that it imports, at any depth.
        named: The other files that exist, and whose names those modules spell out.
        absolute: Those of `named` that are spelled out from the root of the disk.
        written: The files that the modules plainly open for writing.
        uses_files: Whether the modules have any name in them that suggests reading a file.
    """

    modules: set[Path] = field(default_factory=set)
    named: set[Path] = field(default_factory=set)
    absolute: set[Path] = field(default_factory=set)
    written: set[Path] = field(default_factory=set)
    uses_files: bool = False


def read_sources(file: Path, working_folder: Path) -> Sources:
    """Follow a file's imports, those inside functions too, and look for the files that it names."""
    found, waiting = Sources(), [file] if os.path.isfile(file) else []  # noqa: PTH113
    while waiting:
        if (module := waiting.pop()) in found.modules:
            continue
        found.modules.add(module)
        nodes = _nodes(module)
        found.uses_files |= any(_USES_FILES.search(name) for name in _identifiers(nodes))
        texts = {text for node in nodes if (text := _pattern(node))}
        texts |= {glob.escape(module.stem) + text for text in texts if text.startswith(".")}
        folders = {file.parent, module.parent, working_folder}
        folders |= {path for path in _matches(folders, texts) if path.is_dir()}  # as in "data" / …
        named = {path for path in _matches(folders, texts) if path.is_file()}
        found.named |= {path for path in named if path.suffix != ".py"}
        found.absolute |= set(_matches([file.parent], filter(os.path.isabs, texts)))
        logs = {text for node in nodes if (text := _opened_for_writing(node)) and text[0] != "*"}
        if logs := logs - _used_otherwise(nodes):
            found.written |= set(_matches(folders, logs))
        imported = {name for node in nodes for name in _imported(node)}
        waiting += _modules(folders, imported)
        waiting += [path for path in named if path.suffix == ".py" and found.uses_files]
    return found


def _nodes(module: Path) -> list[ast.AST]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(ast.walk(ast.parse(module.read_bytes())))
    except (SyntaxError, ValueError, OSError, RecursionError):
        return []  # it is reported when the file is loaded


def _identifiers(nodes: Iterable[ast.AST]) -> set[str]:
    keys = "id", "attr", "name", "module"
    return {name for node in nodes for key in keys if (name := getattr(node, key, None))}


def _pattern(node: ast.AST) -> str | None:
    """A text in the source, with a star for each part that is filled in when it runs."""
    parts = list(node.values) if isinstance(node, ast.JoinedStr) else []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        parts[:1], node = [node.left, node.right], node.left
    if parts:
        return "".join(_pattern(part) or "*" for part in parts)
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        fits = len(node.value) < _LONGEST_NAME and node.value.isprintable()
        return re.sub(r"\{\w*\}|%[sd]", "*", node.value) if fits else None
    return None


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
            return _pattern(name) if not {"r", "+"} & set(mode) else None
    return None


def _used_otherwise(nodes: list[ast.AST]) -> set[str | None]:
    """The texts that also stand somewhere else than in an `open` for writing."""
    logs = {
        node.args[0] for node in nodes if isinstance(node, ast.Call) and _opened_for_writing(node)
    }
    return {_pattern(node) for node in nodes if node not in logs}


def _imported(node: ast.AST) -> list[str]:
    """The first part of each name that a statement or a call imports. It may hold a star."""
    match node:
        case ast.Import(names=aliases) | ast.ImportFrom(module=None, names=aliases):
            names = [alias.name for alias in aliases]
        case ast.ImportFrom(module=str(name)):
            names = [name]
        case ast.Call(
            func=ast.Name(id="import_module" | "__import__") | ast.Attribute(attr="import_module"),
            args=[argument, *_],
        ):
            names = [_pattern(argument) or "*"]
        case _:
            names = []
    return [re.sub(r"\*+", "*", name.lstrip(".").partition(".")[0]) for name in names]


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
