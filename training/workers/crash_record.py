"""A worker's note of whose code it is running, which outlives a hang or a crash of that code."""

import mmap
import struct
import time
from pathlib import Path
from typing import NamedTuple

from duopoly_env.agent import View
from duopoly_env.markets import MOST_FIRMS

NOBODY = -1
LOADING, ON_ITS_BEHALF = -1, -2
"""In place of a period. The second is for our own code in a process that is all one seat's."""

WHILE_LOADING, BETWEEN_MOVES = "while loading", "between its moves"
_NOTE = struct.Struct("qqqddd")
_SECONDS = struct.Struct(f"{MOST_FIRMS}d")


class Note(NamedTuple):
    """`seat` is NOBODY while the package's own code runs."""

    number: int
    seat: int
    period: int
    stock: float
    price: float
    rival_price: float

    @property
    def situation(self) -> str:
        """In words."""
        if self.period < 0:
            return WHILE_LOADING if self.period == LOADING else BETWEEN_MOVES
        return View.__str__(self)  # type: ignore[arg-type]


class CrashRecord:
    """A few bytes in a file that a worker and its supervisor both map into memory.

    They hold the latest `Note`, and the seconds that each seat's code has taken in this job.
    """

    def __init__(self, path: Path) -> None:
        with path.open("a+b") as file:
            if not file.tell():
                file.write(bytes(_NOTE.size + _SECONDS.size))
                file.flush()
            self._memory = mmap.mmap(file.fileno(), 0)
        self._seconds = memoryview(self._memory)[_NOTE.size :].cast("d")
        self._count, self._seat, self._since = 0, NOBODY, 0.0

    def clear(self) -> None:
        """Begin a job."""
        self.write(NOBODY)
        _SECONDS.pack_into(self._memory, _NOTE.size, *[0.0] * MOST_FIRMS)

    def write(
        self, seat: int, period: int = 0, stock: float = 0, price: float = 0, rival_price: float = 0
    ) -> None:
        """Note that this seat's code runs from now on, in this situation."""
        now, before = time.perf_counter(), self._seat
        self._count += 1
        _NOTE.pack_into(self._memory, 0, self._count, seat, period, stock, price, rival_price)
        if before != NOBODY:
            self._seconds[before] += now - self._since
        self._seat, self._since = NOBODY if period == ON_ITS_BEHALF else seat, now

    def read(self) -> Note:
        """The latest note."""
        note = Note(*_NOTE.unpack_from(self._memory))
        return note._replace(stock=int(note.stock)) if float(note.stock).is_integer() else note

    def seconds(self) -> dict[int, float]:
        """By seat, the time of the calls that have returned."""
        return {seat: seconds for seat, seconds in enumerate(self._seconds) if seconds}

    def close(self) -> None:
        """Let go of the file."""
        self._seconds.release()
        self._memory.close()
