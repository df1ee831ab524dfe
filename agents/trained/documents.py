"""Read the versioned JSON documents that the package writes, and migrate those of older releases.

A kind of document is a pydantic model whose `format_version` defaults to the version that this
release writes. To change a format, raise that default, and say how the last version becomes it:

    @migration(Manifest, from_version=1)
    def _add_the_kind(keys: Keys) -> Keys:
        return keys | {"kind": "network"}

An old document passes through each step in turn, in memory. Its file is never rewritten.
"""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from agents.trained.arrays import Arrays, unpack
from duopoly_env.errors import InputError

Document = TypeVar("Document", bound=BaseModel)
Keys = dict[str, Any]
Migration = Callable[[Keys], Keys]

MOST_BYTES = 1_000_000_000  # the table of a user's demand function can take half of this
MOST_VALUES = 20_000_000  # a tournament of 100 entrants has about a million in each market
MOST_NESTING = 32

_MIGRATIONS: dict[tuple[type[BaseModel], int], Migration] = {}


def migration(kind: type[BaseModel], from_version: int) -> Callable[[Migration], Migration]:
    """Register a function that turns a document's keys into those of the next version.

    Args:
        kind: The document's model.
        from_version: The version that the function takes. It need not set `format_version`.
    """

    def register(step: Migration) -> Migration:
        _MIGRATIONS[kind, from_version] = step
        return step

    return register


def read_document(path: Path, kind: type[Document]) -> Document:
    """A stored document of this release or an older one, in today's form.

    Args:
        path: A JSON file.
        kind: The document's model.

    Raises:
        InputError: If the file is unreadable, damaged, past a limit, or from a later release.
    """
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MOST_BYTES
            text = b"" if too_large else file.read(MOST_BYTES + 1)  # a pipe states no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if too_large or len(text) > MOST_BYTES:
        raise _past_a_limit(path, f"is larger than {MOST_BYTES / 1e6:,g} MB")
    return _validated(parse_json(text, path), kind, path)


def read_checkpoint(path: Path, kind: type[Document]) -> tuple[Arrays, Document]:
    """A checkpoint's arrays, and the document in its note, in today's form.

    Args:
        path: A file that holds what `pack` gave.
        kind: The note's model. A note that states no version has the first.
    """
    arrays, note = unpack(path)
    if not note.startswith("{"):
        raise InputError(f"{path} is not a checkpoint")
    return arrays, _validated({"format_version": 1} | parse_json(note.encode(), path), kind, path)


def _validated(keys: Any, kind: type[Document], path: Path) -> Document:
    keys = migrate(keys, kind, path)
    try:
        return kind.model_validate(keys)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise InputError(f"{path} is damaged: {place}: {problem['msg']}") from None


def migrate(keys: Any, kind: type[BaseModel], source: Path | str) -> Keys:
    """A document's keys in today's version. A migration calls it for a document inside its own.

    Args:
        keys: The parsed document.
        kind: The document's model.
        source: Where it came from, for messages.
    """
    if not isinstance(keys, dict) or "format_version" not in keys:
        raise InputError(f"{source} is damaged, or is not duopoly-env's: it has no format_version")
    version, current = keys["format_version"], kind.model_fields["format_version"].default
    if isinstance(version, int) and version > current:
        raise InputError(
            f"{source} has format_version {version}, and this release reads up to {current}: "
            "upgrade duopoly-env"
        )
    if version not in range(1, current + 1):
        raise InputError(f"{source} is damaged: no release has the format_version {version!r:.40}")
    for old in range(int(version), current):
        if (step := _MIGRATIONS.get((kind, old))) is None:
            raise InputError(f"{source} has format_version {old}, which this release cannot read")
        try:
            keys = step(keys) | {"format_version": old + 1}
        except InputError:
            raise
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"{source} is damaged: it does not hold what format_version {old} does "
                f"({type(error).__name__}: {error})"
            ) from error
    return keys


def parse_json(text: bytes, source: Path | str) -> Any:
    """Parse stored JSON, within the limits on its values and its nesting.

    Args:
        text: The JSON.
        source: Where it came from, for messages.
    """
    if text.count(b",") > MOST_VALUES:
        raise _past_a_limit(source, f"has more than {MOST_VALUES:,} values")
    try:
        if _nesting(value := json.loads(text)) <= MOST_NESTING:
            return value
    except RecursionError:
        pass
    except ValueError as error:
        raise InputError(f"{source} is damaged: it is not valid JSON ({error})") from None
    raise _past_a_limit(source, f"is nested more than {MOST_NESTING} deep")


def _nesting(value: Any) -> int:
    """How many lists and objects lie inside one another."""
    depth, entries = 0, [value]
    while inner := [entry for entry in entries if isinstance(entry, list | dict)]:
        depth += 1
        entries = [part for one in inner for part in (one.values() if type(one) is dict else one)]
    return depth


def _past_a_limit(source: Path | str, fault: str) -> InputError:
    return InputError(
        f"{source} {fault}, which is the limit: check that it is a file that duopoly-env wrote"
    )
