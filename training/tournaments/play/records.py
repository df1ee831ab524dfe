"""A finished job's record, and how a worker makes it."""

import hashlib
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from time import time

from pydantic import BaseModel, ConfigDict

from duopoly_env.errors import AgentError, InputWarning
from duopoly_env.markets import Market
from duopoly_env.user_code import files_read
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.jobs import EntrantCheck, Explained, MatchSettings, Played
from training.tournaments.play.timing import Timing

Result = Timing | EntrantCheck | Played | Explained
Work = Callable[[Sequence[Entrant], Market, MatchSettings], Result]

_CLOCK_TICK = 0.02  # seconds by which a file's time can lag behind the clock


class Fault(BaseModel):
    """What the entrant in one seat did wrong."""

    seat: int
    reason: str
    situation: str


class Record(BaseModel):
    """A job's result, and all else that happened in it. The mappings are by seat.

    Attributes:
        notes: The warnings about each entrant, such as a price far off the grid.
        printed: What its code printed.
        seconds: The time that its code took.
        reads: The SHA-256 of each file that was read, and is not known to be an entrant's.
        time_limit: The limit on one decision under which the job ran.
    """

    model_config = ConfigDict(ser_json_inf_nan="constants")

    format_version: int = 1
    result: Result | Fault
    notes: dict[int, list[str]] = {}
    printed: dict[int, str] = {}
    seconds: dict[int, float] = {}
    reads: dict[str, str | None] = {}
    time_limit: float = 0

    def still_holds(self, time_limit: float) -> bool:
        """Whether the job would end in the same way if it ran now."""
        unchanged = all(_sha256(Path(path)) == sha for path, sha in self.reads.items())
        return unchanged and self.time_limit <= time_limit


def do_job(
    work: Work, entrants: Sequence[Entrant], market: Market, settings: MatchSettings, local: bool
) -> Record:
    """In a worker: do the work, or say whose fault it is that it cannot be done."""
    notes: dict[int, list[str]] = {}
    show_other, began = warnings.showwarning, time()

    def keep_note(message: Warning | str, *more: object) -> None:
        seat = message.seat if isinstance(message, InputWarning) else None
        if seat is None:
            show_other(message, *more)  # type: ignore[arg-type]
        else:
            notes[seat] = distinct([*notes.get(seat, []), as_text(str(message))])

    result: Result | Fault
    with warnings.catch_warnings(action="always", category=InputWarning), files_read() as paths:
        warnings.showwarning = keep_note  # type: ignore[assignment]
        try:
            result = work(entrants, market, settings)
        except AgentError as error:
            result = Fault(seat=error.seat, reason=as_text(error.reason), situation=error.situation)
    known = {path for entrant in entrants if entrant.files for path in entrant.files.hashes}
    unknown = sorted({Path(path) for path in paths} - known) if local else []
    return Record(result=result, notes=notes, reads=dict(_unwritten(unknown, began)))


def distinct(notes: Iterable[str]) -> list[str]:
    """The first of each kind of note. Those that differ only in their numbers are of one kind."""
    kinds: dict[str, str] = {}
    for note in notes:
        kinds.setdefault(re.sub(r"\d[\d.,e+-]*", "", note), note)
    return list(kinds.values())


def as_text(text: str) -> str:
    """Text that can be stored, which the name of a file in a legacy code page is not."""
    return text.encode(errors="backslashreplace").decode()


def _unwritten(paths: Iterable[Path], since: float) -> Iterator[tuple[str, str | None]]:
    """The files with their hashes, but for logs: those that were written during the job."""
    for path in paths:
        with suppress(OSError):
            if since - _CLOCK_TICK <= path.stat().st_mtime <= time():
                continue
        yield as_text(str(path)), _sha256(path)


def _sha256(path: Path) -> str | None:
    try:
        status = path.stat()
        return _hash(path, status.st_ctime_ns, status.st_mtime_ns) if path.is_file() else None
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _hash(path: Path, *times: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
