"""A column of cells as numbers. The whole column decides what its points and commas mean."""

import re
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from duopoly_env.errors import InputError
from training.fitting.reading.cells import (
    ParsedCell,
    read_flag,
    read_number,
    read_stock,
)
from training.fitting.reading.code_pages import quoted

_READERS = {"stock": read_stock, "rival_has_stock": read_flag}
_FEW = 100  # distinct cells in a block, which are quickly read one by one
_NOT_DIGITS = bytes(set(range(256)) - set(b"0123456789\n"))
_ONES_AND_ZEROS = bytes.maketrans(b"023456789\1", b"1111111110")


class NumberColumn:
    """One column, read a block at a time.

    Args:
        name: What the column holds.
        read: Reads one cell, in place of the usual reader for that name.

    Attributes:
        marks: For each decimal mark, the first cell that has it, in words.
        units: Likewise for each unit.
    """

    def __init__(self, name: str, read: Callable[[Any], ParsedCell] | None = None) -> None:
        self.name = name
        self.marks: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self._read = read or _READERS.get(name, read_number)
        self._values: list[np.ndarray] = []
        self._doubts: list[np.ndarray] = []  # the code of a mark that may separate thousands, or 0

    def add(self, rows: Sequence[int], block: Sequence[Any]) -> None:
        """Read the next cells, which are in these rows."""
        types = set(map(type, block))
        if not all(issubclass(each, Hashable) for each in types):
            raise InputError(f"{self.name} must have one value in each cell, not a list")
        varied = self._read in (read_number, read_stock) and len(set(block)) > _FEW
        if varied and types <= {int, float}:
            values, doubts = np.array(block, float), np.zeros(len(block), np.uint8)
        elif varied and types == {str} and (patterned := self._by_pattern(rows, block)):
            values, doubts = patterned
        else:
            distinct, order = _distinct(block)
            values, doubts = (each[order] for each in self._each(distinct, order, rows, block))
        self._values.append(values)
        self._doubts.append(doubts)

    def _each(
        self, distinct: list[Any], order: np.ndarray, rows: Sequence[int], block: Sequence[Any]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The value and the doubt of each of `distinct`. `order` maps the block to them."""

        def place(index: int) -> str:
            at = int(np.argmax(order == index))
            return f"row {rows[at]}: {self.name} {quoted(block[at])}"

        values, doubts = [], []
        for index, cell in enumerate(distinct):
            try:
                value, mark, unit = self._read(cell)
            except (ValueError, OverflowError) as error:
                raise InputError(f"{place(index)} {error}. Mend it, or remove the row") from None
            if mark not in self.marks:
                self.marks[mark] = place(index)
            if unit not in self.units and value == value:
                self.units[unit] = place(index)
            values.append(value)
            doubts.append(ord(mark[0]) if len(mark) > 1 else 0)
        return np.array(values, float), np.array(doubts, np.uint8)

    def _by_pattern(
        self, rows: Sequence[int], block: Sequence[Any]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Read many cells at once, if they are finite, with plain digits and no exponents.

        "12,95 €" and "38,07 €" share the pattern "11,11 €", which is read once. It says which
        power of ten turns a cell's digits into its value. A 0 before a mark stays in the pattern.
        """
        with suppress(UnicodeError, InputError):
            text = "\n".join(block).encode(errors="surrogateescape")
            marked = text.replace(b"0.", b"\1.").replace(b"0,", b"\1,").translate(_ONES_AND_ZEROS)
            patterns, order = _distinct(marked.decode(errors="surrogateescape").split("\n"))
            unusual = re.search(r"\d[eE][-+]?\d|\.[eE]|[^\D01]|(?i:inf|unl)", "\n".join(patterns))
            if unusual or len(order) != len(block) or b"\1" in text:
                return None
            values, doubts = self._each(patterns, order, rows, block)
            digits = np.array([float("0" + re.sub(r"\D", "", pattern)) for pattern in patterns])
            power = np.round(np.log10(np.maximum(digits, 1) / np.where(values, abs(values), 1)))
            lines = (b"0" + text.translate(None, _NOT_DIGITS).replace(b"\n", b"\n0")).split(b"\n")
            numbers = np.fromiter(map(float, lines), float, len(lines))
            return numbers / np.copysign(10**power, values)[order], doubts[order]
        return None

    def values(self, decimal: str | None, elsewhere: str | None) -> np.ndarray:
        """The numbers, given the decimal mark that the user named and that other columns show."""
        values, doubts = np.concatenate(self._values), np.concatenate(self._doubts)
        shown = [mark for mark in ".," if mark in self.marks]
        if decimal and (other := "." if decimal == "," else ",") in shown:
            raise InputError(f"{self.marks[other]} does not have the decimal mark {decimal!r}")
        if len(shown) > 1:
            raise InputError(
                f"{self.marks['.']} has a decimal point, but {self.marks[',']} has a decimal "
                "comma. Write them all in one way"
            )
        if not doubts.any() or self.name == "duration":  # which is never in the thousands
            return values
        counted = self.name in ("sales", "stock")
        if counted and elsewhere and (values[doubts == ord(elsewhere)] % 1).any():
            elsewhere = None  # another column is too little evidence for fractions of an item
        if not (mark := decimal or (shown[0] if shown else elsewhere)):
            raise InputError(
                f"{self.marks.get('.?') or self.marks[',?']} is ambiguous: its mark may be a "
                "decimal mark, or separate thousands. Name the decimal mark with --decimal point "
                "or --decimal comma"
            )
        return np.where((doubts > 0) & (doubts != ord(mark)), np.round(values * 1000), values)


def _distinct(block: Sequence[Hashable]) -> tuple[list[Any], np.ndarray]:
    """The distinct cells, and for each cell its index among them."""
    index = dict(zip(dict.fromkeys(block), range(len(block)), strict=False))
    return list(index), np.fromiter(map(index.__getitem__, block), np.intp, len(block))
