"""Read the versioned JSON documents that the package writes."""

import json
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from duopoly_env.errors import InputError

Document = TypeVar("Document", bound=BaseModel)


def read_document(path: Path, kind: type[Document]) -> Document:
    """The file as a `kind`, whose `format_version` defaults to the one that this release writes."""
    try:
        keys: Any = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: it is not valid JSON ({error})") from None
    known = kind.model_fields["format_version"].default
    if not isinstance(keys, dict) or "format_version" not in keys:
        raise InputError(f"{path} is damaged, or is not duopoly-env's: it has no format_version")
    if keys["format_version"] != known:
        raise InputError(
            f"{path} has format_version {keys['format_version']!r}, and this release reads "
            f"{known}: upgrade duopoly-env"
        )
    try:
        return kind.model_validate(keys)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise InputError(f"{path} is damaged: {place}: {problem['msg']}") from None
