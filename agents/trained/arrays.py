"""Named arrays as safetensors files, which load without running any code."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import safetensors
import safetensors.numpy

from duopoly_env.errors import InputError

Arrays = dict[str, np.ndarray]

_FORMAT_VERSION = "1"


def pack(arrays: Mapping[str, np.ndarray], note: str = "") -> bytes:
    """A file's bytes. The checksum is inside it, so that one atomic write replaces everything.

    Args:
        arrays: What to store.
        note: A text to store with it.
    """
    arrays = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    metadata = {"format_version": _FORMAT_VERSION, "note": note, "sha256": _digest(arrays, note)}
    return safetensors.numpy.save(arrays, metadata)


def unpack(path: Path) -> tuple[Arrays, str]:
    """A file's arrays and its note.

    The file is opened once, so a checkpoint that replaces it meanwhile does no harm.

    Args:
        path: A file that holds what `pack` gave.
    """
    try:
        content = path.read_bytes()
        arrays = {name: array.copy() for name, array in safetensors.numpy.load(content).items()}
    except (OSError, KeyError, safetensors.SafetensorError) as error:  # KeyError: a foreign dtype
        raise InputError(f"{path} is missing or damaged: {error}") from None
    header = json.loads(content[8 : 8 + int.from_bytes(content[:8], "little")])
    metadata = header.get("__metadata__") or {}
    if (version := metadata.get("format_version", _FORMAT_VERSION)) != _FORMAT_VERSION:
        raise InputError(f"{path} has format_version {version}: upgrade duopoly-env")
    if metadata.get("sha256") != _digest(arrays, note := metadata.get("note", "")):
        raise InputError(f"{path} is damaged: its contents do not match its checksum")
    return arrays, note


def prefixed(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """The arrays, with `prefix` and a dot before each name.

    Args:
        prefix: The name of this group of arrays.
        arrays: The group.
    """
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def under(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """The group that `prefixed` put among these arrays. It is empty if there is none.

    Args:
        prefix: The name of the group.
        arrays: Several groups.
    """
    start = f"{prefix}."
    return {name.removeprefix(start): a for name, a in arrays.items() if name.startswith(start)}


def _digest(arrays: Mapping[str, np.ndarray], note: str) -> str:
    digest = hashlib.sha256(note.encode())
    for name in sorted(arrays):
        digest.update(name.encode() + arrays[name].tobytes())
    return digest.hexdigest()
