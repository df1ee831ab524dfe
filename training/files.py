"""Write results so that nothing is lost: whole or not at all, and never over others unasked."""

import csv
import os
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from filelock import FileLock, SoftFileLock, Timeout

from duopoly_env.errors import InputError

PathLike = str | os.PathLike[str]

CSV_FORMAT_VERSION = 1

_STAGE = ".replacing"
_WINDOWS = sys.platform == "win32"
_PAUSES = 0.01, 0.03, 0.1, 0.3, 1.0, 2.0  # seconds, between attempts to rename a file


def claim(path: PathLike, overwrite: bool) -> Path:
    """The path of a file to write, checked before the work that fills it begins."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the name of a file")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists: choose another name, or replace it with --overwrite")
    make_folder(path.parent)
    return path


def claim_folder(
    folder: Path, ours: Iterable[str | Path], *, resumable: bool, resume: bool, overwrite: bool
) -> bool:
    """Check that a command may write its results in a folder, and say whether it resumes there.

    Args:
        folder: It need not exist. Only while it is `locked` does the answer stay true.
        ours: The files that the command would replace, as `replacing_set` takes them.
        resumable: Whether the folder holds what `resume` goes on from.
        resume: Whether the user asked to go on.
        overwrite: Whether the user asked to replace what is there.

    Raises:
        InputError: If the user asked for both, or results would be lost unasked.
    """
    if resume and overwrite:
        raise InputError("choose one of --resume and --overwrite")
    if resume and resumable:
        return True
    if not overwrite and (held := _matching(folder, ours)):
        go_on = "Go on with --resume, start" if resumable else "Start"
        raise InputError(
            f"{folder} is in use: it holds {held[0]}. {go_on} again with --overwrite, or choose "
            "another folder"
        )
    return False


def relative(path: PathLike, folder: PathLike = ".") -> Path:
    """A path as seen from a folder, for a file that is to be moved or shared.

    Links to the folders on the way are followed, since `..` does not lead back through one.
    """
    path = Path(os.path.realpath(Path(path).parent), Path(path).name)
    with suppress(ValueError):  # on Windows, there is no way to another drive
        return Path(os.path.relpath(path, os.path.realpath(folder)))
    return path


def make_folder(path: PathLike) -> Path:
    """A folder that exists and can be written to."""
    folder = Path(path).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write in the folder {folder}")
    return folder


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other commands out of a folder. The lock ends with the process, however that ends.

    Where the file system has no locks, a file that names the process takes their place.
    """
    soft = not _has_locks(folder)
    lock = SoftFileLock(folder / ".lock.pid") if soft else FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0.5 if soft else 0)  # taking over a dead process's file needs a retry
    except Timeout:
        mend = f". If there is none, on any machine, delete {lock.lock_file}" if soft else ""
        raise InputError(
            f"{folder} is in use by another command that is still running{mend}"
        ) from None
    except OSError as error:
        raise InputError(f"cannot write in the folder {folder}: {error.strerror}") from None
    try:
        _settle(folder)
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` if the block ends well."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        yield draft
        _flush(draft)
        _rename(draft, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def replacing_set(folder: Path, ours: Iterable[str | Path]) -> Iterator[Path]:
    """An empty folder whose files take the place of a set of results if the block ends well.

    All the old files move out to `.replacing/old` before any new one moves in, so the folder never
    holds some of each. Between the two, one rename of `.replacing/new` to `.replacing/ready`
    decides which set `locked` completes if the process is killed.

    Args:
        folder: Where the results are. The caller holds its lock.
        ours: The old set, within `folder`. A text is a glob pattern, and a path is one file. The
            first of them is the first to go and the last to come, so name the main file first.
    """
    stage, ours = folder / _STAGE, list(ours)
    new, old, ready = stage / "new", stage / "old", stage / "ready"
    _settle(folder)
    try:
        new.mkdir(parents=True)
        yield new
        coming = _matching(new, [*ours, "**/*"])
        for name in coming:
            _flush(new / name)
        _move(_matching(folder, [*ours, *coming]), folder, old)
        _rename(new, ready)
        try:
            _move(reversed(coming), ready, folder)
        except OSError:
            _move([name for name in coming if not (ready / name).exists()], folder, ready)
            _rename(ready, new)
            raise
    except OSError as error:
        raise InputError(
            f"cannot write {error.filename2 or error.filename or folder}: "
            f"{error.strerror or error}. What was in {folder} is unchanged"
        ) from None
    finally:
        with suppress(OSError):
            _settle(folder)


def recover(folder: Path) -> None:
    """Before reading a folder, complete a replacement of its results that a kill cut short."""
    if (folder / _STAGE).is_dir():
        with suppress(InputError, OSError), locked(folder):  # its writer may still be at work
            pass


def _settle(folder: Path) -> None:
    """Finish a replacement that was decided, and undo one that was not."""
    stage = folder / _STAGE
    if not stage.is_dir():
        return
    source = stage / "ready" if (stage / "ready").is_dir() else stage / "old"
    _move(_matching(source, ["**/*"]), source, folder)
    shutil.rmtree(stage / "old", ignore_errors=True)
    if not (stage / "old").exists():  # without `ready`, what is left of it would be put back
        shutil.rmtree(stage, ignore_errors=True)


def _matching(folder: Path, patterns: Iterable[str | Path]) -> list[Path]:
    """The files that match, in the patterns' order, as paths within the folder."""
    paths = [
        path
        for pattern in patterns
        for path in (
            sorted(folder.glob(pattern)) if isinstance(pattern, str) else [folder / pattern]
        )
    ]
    files = (p.relative_to(folder) for p in paths if p.is_file() or p.is_symlink())
    return [name for name in dict.fromkeys(files) if name.parts[0] not in (_STAGE, "..")]


def _move(names: Iterable[Path], source: Path, target: Path) -> None:
    """Move files to the same names in another folder. Folders that this empties are removed."""
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        _rename(source / name, target / name)
        with suppress(OSError):
            for parent in name.parents[:-1]:
                (source / parent).rmdir()


def _rename(source: Path, target: Path) -> None:
    """Windows refuses while a reader or a virus scanner has the file open, so try again there."""
    for pause in _PAUSES if _WINDOWS else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def write(path: Path, content: str | bytes) -> None:
    """Write a file atomically."""
    with replacing(path) as draft:
        draft.write_bytes(
            content.encode(errors="backslashreplace") if isinstance(content, str) else content
        )


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], encoding: str = "utf-8"
) -> None:
    """Write a table atomically, with the format's version as its last column."""
    with (
        replacing(path) as draft,
        draft.open("w", newline="", encoding=encoding, errors="backslashreplace") as file,
    ):
        table = csv.writer(file)
        table.writerow([*map(_as_text, header), "format_version"])
        table.writerows([*map(_as_text, row), CSV_FORMAT_VERSION] for row in rows)


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write a result's `rows()` as a table for a spreadsheet.

    Excel reads accents only after a byte-order mark, which some other readers take for a part of
    the first column's name. So the mark is written only if there is more than ASCII.
    """
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[row.get(key) for key in header] for row in rows]
    plain = all(str(cell).isascii() for cell in chain(header, *cells))
    write_csv(path, header, cells, "utf-8" if plain else "utf-8-sig")


def _as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
