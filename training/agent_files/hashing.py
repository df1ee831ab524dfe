"""The hash by which a change to a user's file is noticed."""

import hashlib
from pathlib import Path


def file_hash(path: Path) -> str | None:
    """A file's SHA-256, or None if there is none that can be read."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        pass
    return None
