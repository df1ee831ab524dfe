"""A column of labels, such as seasons or products. Letter case and spacing do not matter."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from training.fitting.reading.code_pages import legible, quoted

_EMPTY = "", "nan", "None", "<NA>"


def plain_label(text: str) -> str:
    """What is the same in all ways of writing a label. A workbook's 12.0 is 12."""
    if text.strip() in _EMPTY:
        return ""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return "".join(filter(str.isprintable, folded)).replace(" ", "").removesuffix(".0")


class LabelColumn:
    """One column, read a block at a time.

    Args:
        name: The column's name in the log.
        most: With more labels than this, the column is given up, and takes no more memory.

    Attributes:
        labels: Each label as it is first written.
        respelt: Two spellings of one label, if there are any.
    """

    def __init__(self, name: Any, most: float = np.inf) -> None:
        self.name, self._most = name, most
        self.labels: list[str] = []
        self.respelt: tuple[str, str] | None = None
        self._numbers = {"": -1}
        self._blocks: list[np.ndarray] = []

    @property
    def given_up(self) -> bool:
        """Whether there are too many labels."""
        return len(self.labels) > self._most

    def add(self, block: Sequence[Any]) -> None:
        """Read the next cells."""
        if self.given_up:
            self._blocks.clear()
            return
        texts = list(map(str, block))
        numbers = {text: self._number(text) for text in dict.fromkeys(texts)}
        smallest = np.min_scalar_type(-len(self._numbers))
        self._blocks.append(np.fromiter(map(numbers.__getitem__, texts), smallest, len(texts)))

    def _number(self, text: str) -> int:
        number = self._numbers.setdefault(plain_label(legible(text)), len(self.labels))
        if number == len(self.labels):
            self.labels.append(text)
        elif number >= 0 and self.labels[number].strip() != text.strip():
            self.respelt = self.respelt or (self.labels[number], text)
        return number

    def numbers(self) -> np.ndarray:
        """Each row's index in `labels`, or -1 where it is empty."""
        return np.concatenate(self._blocks)

    def listed(self) -> str:
        """The first few labels, for a message."""
        return ", ".join(map(quoted, self.labels[:5])) + ", ..." * (len(self.labels) > 5)
