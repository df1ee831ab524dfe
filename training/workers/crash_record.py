"""A worker's note of whose code it is running, which outlives a hang or a crash of that code."""

import mmap
import struct
from pathlib import Path
from typing import NamedTuple

from duopoly_env.agent import View

NOBODY, LOADING = -1, -1
_LAYOUT = struct.Struct("qqqqdd")


class Note(NamedTuple):
    """`seat` is NOBODY while the package's own code runs. `period` can be LOADING."""

    number: int
    seat: int
    period: int
    stock: int
    price: float
    rival_price: float

    @property
    def situation(self) -> str:
        """In words."""
        return "while loading" if self.period == LOADING else View.__str__(self)  # type: ignore[arg-type]


class CrashRecord:
    """A few bytes in a file that a worker and its supervisor both map into memory."""

    def __init__(self, path: Path) -> None:
        with path.open("a+b") as file:
            file.truncate(_LAYOUT.size)
            self._memory = mmap.mmap(file.fileno(), _LAYOUT.size)
        self._count = 0
        self.witness(None)

    def witness(self, view: View | None) -> None:
        """Note that an agent is asked in this situation, or that none is."""
        if view is None:
            self._write(NOBODY, 0, 0, 0.0, 0.0)
        else:
            self._write(view.seat, view.period, view.stock, view.price, view.rival_price)

    def loading(self, seat: int) -> None:
        """Note that the agent for this seat is being made."""
        self._write(seat, LOADING, 0, 0.0, 0.0)

    def read(self) -> Note:
        """The latest note."""
        return Note(*_LAYOUT.unpack_from(self._memory))

    def close(self) -> None:
        """Let go of the file."""
        self._memory.close()

    def _write(self, *note: float) -> None:
        self._count += 1
        _LAYOUT.pack_into(self._memory, 0, self._count, *note)


in_this_worker: CrashRecord | None = None
"""Set in a worker process, for the jobs that run users' code."""
