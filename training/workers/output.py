"""What a worker prints. Each seat has a file, so that its text outlives a crash."""

import os
from contextlib import suppress
from pathlib import Path

MOST_PRINTED = 16_000
"""The bytes that are kept of a seat's output in one job, half from each end."""

_HALF = MOST_PRINTED // 2


class OutputSwitch:
    """In a worker: points standard output and error, those of C code too, at one seat's file."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._files = folder, dict[int, int]()
        self._seat: int | None = None

    def turn_to(self, seat: int) -> None:
        """What is printed from now on is this seat's."""
        if seat == self._seat:
            return
        if seat not in self._files:
            flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
            self._files[seat] = os.open(self._folder / f"{seat}.printed", flags)
        os.dup2(self._files[seat], 1)
        os.dup2(self._files[seat], 2)
        self._seat = seat


class OutputReader:
    """In a supervisor: empties those files, and keeps the start and the end of each."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._kept: dict[int, tuple[bytes, int]] = {}  # by seat: the text, and its full length

    def trim(self, above: int = 50_000_000) -> None:
        """Empty the files that have grown past so many bytes.

        What a running job prints in that instant is lost, so the default only spares the disk.
        """
        for path in self._folder.glob("*.printed"):
            with suppress(OSError), path.open("rb+") as file:
                if (size := os.fstat(file.fileno()).st_size) > above:
                    new = file.read(_HALF)
                    file.seek(max(len(new), size - _HALF))
                    new += file.read()
                    end = file.tell()
                    file.truncate(0)
                    text, length = self._kept.get(int(path.stem), (b"", 0))
                    text += new
                    self._kept[int(path.stem)] = text[:_HALF] + text[_HALF:][-_HALF:], length + end

    def take(self) -> dict[int, str]:
        """By seat, what was printed since the last call."""
        self.trim(above=0)
        kept, self._kept = self._kept, {}
        return {seat: _as_text(*kept[seat]) for seat in sorted(kept)}


def _as_text(text: bytes, length: int) -> str:
    if length > len(text):
        gap = f"\n[{length - len(text):,} bytes left out]\n"
        text = text[:_HALF] + gap.encode() + text[_HALF:]
    return text.decode(errors="replace")
