"""Note the files that users' code reads, which its results then depend on."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from duopoly_env.user_code.isolation import in_users_code
from duopoly_env.user_code.modules import is_installed

_WRITING = os.O_WRONLY | os.O_TRUNC | os.O_APPEND
_SYSTEM_FOLDERS = "/dev/", "/proc/", "/sys/", "/etc/", "/usr/share/"

_collecting: list[set[str]] = []


@contextmanager
def files_read() -> Iterator[set[Path]]:
    """When the block ends, the set holds the files that users' code imported or opened to read.

    A file that it looked for in vain is among them. One that a C library opened by itself is not.
    """
    _listen()
    found: set[Path] = set()
    _collecting.append(names := set[str]())
    try:
        yield found
    finally:
        _collecting[:] = [other for other in _collecting if other is not names]
        own = (name for name in names if not name.startswith(_SYSTEM_FOLDERS))
        paths = (Path(_source_of(name)) for name in own if not name.endswith(".kernel"))
        found.update(path for path in paths if not is_installed(path) and not path.is_dir())


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)  # Python cannot remove it, so it is added only when needed


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _collecting and in_users_code():
        path, _, flags = arguments
        if not isinstance(path, int) and not flags & _WRITING:
            for names in _collecting:
                names.add(os.path.abspath(os.fsdecode(path)))  # noqa: PTH100


def _source_of(name: str) -> str:
    try:
        return source_from_cache(name)
    except ValueError:
        return name
