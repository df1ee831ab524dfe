"""The files in a user's folder that a system or a tool made, and that are no part of an agent."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

_LITTER = re.compile(
    r"\..*|~\$.*|.*~|.*\.(pyc|log)|__MACOSX|__pycache__|venv|site-packages|Thumbs\.db|desktop\.ini|Icon\r",
    re.IGNORECASE,
)
_ENVIRONMENT_PARTS = re.compile(r"bin|Scripts|[Ii]nclude|share|etc|conda-meta|[Ll]ib(64)?")


def is_litter(path: Path) -> bool:
    """Whether a system or a tool made this file or folder.

    A virtual environment is litter, unless it was made in the very folder of the user's code. Then
    only its parts are.
    """
    if _LITTER.fullmatch(path.name):
        return True
    if _ENVIRONMENT_PARTS.fullmatch(path.name) and _is_environment(path.parent):
        return True
    return _is_environment(path) and not any(path.glob("*.py"))


def files_in(folder: Path) -> Iterator[Path]:
    """The files at any depth, without the litter."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not is_litter(Path(parent, name)))
        paths = (Path(parent, name) for name in sorted(names))
        yield from (path for path in paths if not is_litter(path))


def _is_environment(folder: Path) -> bool:
    return any(os.path.exists(folder / mark) for mark in ("pyvenv.cfg", "conda-meta"))  # noqa: PTH110
