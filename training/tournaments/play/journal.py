"""Finished jobs, kept so that neither an interruption nor a late entry plays them again."""

import hashlib
import shutil
import zipfile
import zlib
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

from training.files import make_folder, write
from training.tournaments.file_names import JOBS, JOURNAL
from training.tournaments.play.records import Record

_DAMAGE = OSError, KeyError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error


def fingerprint(*parts: Any) -> str:
    """A name that changes whenever one of the parts does."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


class Journal:
    """Jobs' records, by their fingerprints. With no folder it keeps nothing.

    While a tournament runs, each record is a file in `.journal`. At its end they go into one
    archive, which is a part of the results, and is replaced with them.

    Args:
        out: The tournament's folder.
        resume: Whether to take records from the finished tournament that is there.
    """

    def __init__(self, out: Path | None, resume: bool) -> None:
        self._folder, self._open = out and make_folder(out / JOURNAL), ExitStack()
        self._archive: zipfile.ZipFile | None = None
        self._used: dict[str, Record] = {}
        if out and resume:
            with suppress(*_DAMAGE):
                self._archive = self._open.enter_context(zipfile.ZipFile(out / JOBS))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._open.close()

    def read(self, name: str, time_limit: float, home: Path) -> Record | None:
        """A job's record, unless it is missing, damaged or out of date."""
        file = f"{name}.json"
        readers = [(self._folder / file).read_bytes] if self._folder else []
        readers += [partial(self._archive.read, file)] if self._archive else []
        for read_bytes in readers:
            with suppress(*_DAMAGE):
                record = Record.model_validate_json(read_bytes())
                if record.format_version == 1 and record.still_holds(time_limit, home):
                    self._used[file] = record
                    return record
        return None

    def add(self, name: str, record: Record) -> None:
        """Keep a job's record."""
        if self._folder:
            write(self._folder / f"{name}.json", record.model_dump_json())
            self._used[f"{name}.json"] = record

    def archive(self, path: Path) -> None:
        """Write the records that this tournament has used, and no others."""
        self._open.close()  # Windows cannot replace a file that is open
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file, record in sorted(self._used.items()):
                archive.writestr(file, record.model_dump_json())

    def remove(self) -> None:
        """Delete the loose records, once the results are written."""
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
