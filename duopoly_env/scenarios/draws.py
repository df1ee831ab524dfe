"""Random numbers that are the same in every release and on every system."""

import hashlib
from collections.abc import Sequence
from typing import TypeVar

Option = TypeVar("Option")


class Draws:
    """A stream of draws, each from the SHA-256 of the stream's name and the draw's position."""

    def __init__(self, name: str) -> None:
        self._name, self._drawn = name, 0

    def whole(self, least: int, most: int) -> int:
        """A whole number, from `least` to `most`."""
        self._drawn += 1
        digest = hashlib.sha256(f"{self._name}/{self._drawn}".encode()).digest()
        return least + int.from_bytes(digest) % (most - least + 1)

    def real(self, least: float, most: float) -> float:
        """A number with two decimals."""
        return self.whole(round(100 * least), round(100 * most)) / 100

    def choice(self, options: Sequence[Option]) -> Option:
        """One of the options."""
        return options[self.whole(0, len(options) - 1)]

    def chance(self, percent: int) -> bool:
        """True in `percent` draws out of 100."""
        return self.whole(1, 100) <= percent
