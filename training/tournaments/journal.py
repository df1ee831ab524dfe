"""A tournament's folder: finished jobs are kept in it, so that an interrupted one can go on."""

import hashlib
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from agents.trained import Document, read_document
from duopoly_env.errors import InputError
from training.files import make_folder, write
from training.tournaments.results import MATCHES, MOVES, REPORT, RESULTS


def fingerprint(*parts: Any) -> str:
    """A name that changes whenever one of the parts does."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


class Journal:
    """One file for each finished job, named by its fingerprint. With no folder it keeps nothing.

    Args:
        plan: The whole tournament's fingerprint.
    """

    def __init__(self, out: Path | None, plan: str, overwrite: bool) -> None:
        self._folder = None if out is None else out / ".journal"
        if out is None or self._folder is None:
            return
        begun = self._folder / f"{plan}.begun"
        held = [name for name in (RESULTS, MATCHES, MOVES, REPORT) if (out / name).exists()]
        if held and not overwrite and not begun.exists():
            raise InputError(
                f"{out} already holds {held[0]}: choose another folder, or replace its results "
                "with --overwrite"
            )
        make_folder(self._folder)
        write(begun, "")

    def read(self, name: str, kind: type[Document]) -> Document | None:
        """A job's result, unless it is missing or damaged."""
        if self._folder is not None:
            with suppress(InputError):
                return read_document(self._folder / f"{name}.json", kind)
        return None

    def add(self, name: str, result: BaseModel) -> None:
        """Keep a job's result."""
        if self._folder is not None:
            write(self._folder / f"{name}.json", result.model_dump_json())

    def remove(self) -> None:
        """Delete the journal, once the results are written."""
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
