"""Read a user's Python file without running it: what it imports, and the texts in it."""

import ast
import re
import warnings
from contextlib import suppress
from pathlib import Path

from duopoly_env.errors import InputError

MOST_SOURCE_BYTES = 50_000_000

_LONGEST_NAME = 1_000
_OTHER_KINDS = {  # by how their files begin
    r'\{\s*"(cells|nbformat|metadata)"\s*:': "a Jupyter notebook",
    r"\{\\rtf": "a text in RTF",
    r"PK\x03\x04": "a zip file or a Word document",
    r"%PDF-": "a PDF",
    r"(?i:<!doctype html|<html)": "a web page",
}


class PythonFile:
    """A file's syntax. One that cannot be read has none, and is reported when it is loaded.

    Attributes:
        is_sound: Whether it could be read and parsed.
        statements: Those at its top level.
        nodes: All parts of its syntax, at any depth.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.is_sound = path, False
        self.statements: list[ast.stmt] = []
        self.nodes: list[ast.AST] = []
        self.source: bytes | str = ""
        unreadable = OSError, InputError, SyntaxError, ValueError, RecursionError, MemoryError
        with suppress(*unreadable), warnings.catch_warnings(action="ignore"):
            self.source = read_source(path)
            check_is_python(self.source, path)
            tree = ast.parse(self.source)
            self.is_sound, self.statements, self.nodes = True, tree.body, list(ast.walk(tree))

    @property
    def text(self) -> str:
        """Its source as text, whatever its encoding."""
        return _as_text(self.source)

    def line(self, number: int) -> str:
        """The text of a line, without its indentation, or nothing if there is no such line."""
        return "".join(re.split(r"\r\n?|\n", self.text)[number - 1 : number]).strip()

    def imports(self) -> set[str]:
        """The full names of what it imports anywhere, such as `os.path` or `..tools.clip`.

        A star stands for a part that is known only when it runs.
        """
        if not self.is_sound:
            return set(re.findall(r"(?m)^(?:from|import) +([\w.]+)", self.text))
        return {name for node in self.nodes for name in _imported(node)}

    def texts(self) -> set[str]:
        """The texts that could be files' names, as `text_of` gives them."""
        return {text for node in self.nodes if (text := text_of(node))}


def read_source(path: Path, shown: Path | None = None) -> bytes | str:
    """What to compile. Python reads UTF-8 by itself, and Windows also saves UTF-16.

    Raises:
        InputError: If there is no such file, or it is too large. The message calls it `shown`.
    """
    if not path.is_file():
        raise InputError(f"there is no file {shown or path}")
    if path.stat().st_size > MOST_SOURCE_BYTES:
        raise InputError(
            f"{shown or path} is larger than {MOST_SOURCE_BYTES // 10**6} MB: move its data out"
        )
    raw = path.read_bytes()
    return raw.decode("utf-16") if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else raw


def check_is_python(source: bytes | str, shown: Path) -> None:
    """Refuse a file of another kind that was given a name in .py."""
    start = " ".join(_as_text(source[:200]).split())
    for sign, kind in _OTHER_KINDS.items():
        if re.match(sign, start):
            raise InputError(
                f"{shown} is {kind}, whatever its name says. It begins {start[:24]!r}: export or "
                "save the code as a plain Python script"
            )


def _as_text(source: bytes | str) -> str:
    return source if isinstance(source, str) else source.decode("utf-8-sig", "replace")


def text_of(node: ast.AST) -> str | None:
    """A text in the source, with a star for each part that is filled in when it runs."""
    parts = list(node.values) if isinstance(node, ast.JoinedStr) else []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        parts[:1], node = [node.left, node.right], node.left
    if parts:
        return "".join(text_of(part) or "*" for part in parts)
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        fits = len(node.value) < _LONGEST_NAME and node.value.isprintable()
        return re.sub(r"\{\w*\}|%[sd]", "*", node.value) if fits else None
    return None


def _imported(node: ast.AST) -> list[str]:
    match node:
        case ast.Import(names=aliases):
            return [alias.name for alias in aliases]
        case ast.ImportFrom(module=module, names=aliases, level=level):
            start = "." * level + (f"{module}." if module else "")
            return [start + alias.name for alias in aliases]
        case ast.Call(
            func=ast.Name(id="import_module" | "__import__") | ast.Attribute(attr="import_module"),
            args=[argument, *_],
        ):
            return [re.sub(r"\*+", "*", text_of(argument) or "*")]
    return []
