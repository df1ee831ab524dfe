"""A finished job's record, and how a worker makes it."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from time import time

from pydantic import BaseModel, ConfigDict

from duopoly_env.errors import AgentError, InputWarning
from duopoly_env.markets import Market
from duopoly_env.user_code import files_read
from training.agent_files import file_hash
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.jobs import EntrantCheck, Explained, MatchSettings, Played
from training.tournaments.play.seating import entrants_processes
from training.tournaments.play.timing import Timing
from training.workers import BETWEEN_MOVES, in_words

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
        reads: The SHA-256 of each file that was read, and is not known to be an entrant's. Its
            path is seen from `home_of` the entrants, so that they can move together.
        time_limit: The limit on one decision under which the job ran.
        apart: Whether each user's entrant had a new process, so that a fault is surely its own.
    """

    model_config = ConfigDict(ser_json_inf_nan="constants")

    format_version: int = 1
    result: Result | Fault
    notes: dict[int, list[str]] = {}
    printed: dict[int, str] = {}
    seconds: dict[int, float] = {}
    reads: dict[str, str | None] = {}
    time_limit: float = 0
    apart: bool = False

    def still_holds(self, time_limit: float, home: Path) -> bool:
        """Whether the job would end in the same way if it ran now."""
        unchanged = all(
            _sha256(Path(os.path.normpath(home / path))) == sha for path, sha in self.reads.items()
        )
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
    with (
        warnings.catch_warnings(action="always", category=InputWarning),
        files_read() as read_here,
        entrants_processes() as read_there,
    ):
        warnings.showwarning = keep_note  # type: ignore[assignment]
        try:
            result = work(entrants, market, settings)
        except AgentError as error:
            result = Fault(seat=error.seat, reason=as_text(error.reason), situation=error.situation)
        except Exception as error:
            if (suspect := _suspect(entrants, error)) is None:
                raise
            reason = as_text(f"could not be played: {in_words(error)}")
            result = Fault(seat=suspect, reason=reason, situation=BETWEEN_MOVES)
    known = {path for entrant in entrants if entrant.files for path in entrant.files.hashes}
    unknown = sorted((read_here | read_there) - known) if local else []
    home = home_of(entrants)
    reads = {_seen_from(home, path): _sha256(path) for path in unknown if not _is_log(path, began)}
    return Record(result=result, notes=notes, reads=reads)


def home_of(entrants: Sequence[Entrant]) -> Path:
    """The folder of the first of a job's entrants that is a user's."""
    return next((one.files.home for one in entrants if one.files and not one.built_in), Path.cwd())


def _suspect(entrants: Sequence[Entrant], error: Exception) -> int | None:
    """The seat that an error in our own code is put down to, if any.

    Any user's will do at first, since the job is then done again with the entrants apart.
    """
    users = {entrant.label: seat for seat, entrant in enumerate(entrants) if not entrant.built_in}
    apart = any(entrant.start_method for entrant in entrants)
    if apart and (len(users) > 1 or isinstance(error, OSError | MemoryError)):
        return None
    return min(users.values(), default=None)


def distinct(notes: Iterable[str]) -> list[str]:
    """The first of each kind of note. Those that differ only in their numbers are of one kind."""
    kinds: dict[str, str] = {}
    for note in notes:
        kinds.setdefault(re.sub(r"\d[\d.,e+-]*", "", note), note)
    return list(kinds.values())


def as_text(text: str) -> str:
    """Text that can be stored, which the name of a file in a legacy code page is not."""
    return text.encode(errors="backslashreplace").decode()


def _seen_from(home: Path, path: Path) -> str:
    return as_text(
        Path(os.path.relpath(path, home) if path.drive == home.drive else path).as_posix()
    )


def _is_log(path: Path, job_began: float) -> bool:
    """Whether the file was written during the job."""
    with suppress(OSError):
        return job_began - _CLOCK_TICK <= path.stat().st_mtime <= time()
    return False


def _sha256(path: Path) -> str | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return _hash(path, status.st_ctime_ns, status.st_mtime_ns)


@lru_cache(maxsize=4096)
def _hash(path: Path, *times: int) -> str | None:
    return file_hash(path)
