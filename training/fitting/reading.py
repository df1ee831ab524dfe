"""A log's columns as arrays of numbers. What is ambiguous is refused, with its row."""

import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.errors import InputError
from training.fitting import cells
from training.fitting.code_pages import quoted
from training.fitting.columns import SEASON_LABELS, Columns
from training.fitting.remarks import Remarks, name_rows
from training.fitting.tables import Row, Table, open_table

MOST_ROWS = 3_000_000

_BLOCK = 5_000  # rows that are held as text at one time
_READERS = {
    "stock": cells.read_stock,
    "period": cells.read_period,
    "rival_has_stock": cells.read_flag,
}
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)


class Values(NamedTuple):
    """Each row's number in the file, the columns with NaN where empty, and if periods are dates."""

    rows: np.ndarray
    columns: dict[str, np.ndarray]
    dated: bool


def read_values(
    log: Any, columns: Columns, sheet: str | None, decimal: str | None, remarks: Remarks
) -> Values:
    """Read a file or a data frame. `decimal` is the decimal mark, if the user has named it."""
    with open_table(log, columns, sheet) as table:
        positions = columns.positions(table.header)
        remarks.warnings += columns.near_misses(table.header, positions)
        if table.titles:
            remarks.notes.append(f"Skipped {table.titles} row(s) of text above the header.")
        read, numbers = {name: _Column(name) for name in positions}, array("q")
        rows = _data_rows(table, positions, remarks)
        while block := list(islice(rows, _BLOCK)):
            block_numbers, block_cells = zip(*block, strict=True)
            numbers.extend(block_numbers)
            if len(numbers) > MOST_ROWS:
                raise InputError(f"the limit is {MOST_ROWS:,} rows: fit a sample of the seasons")
            for name, position in positions.items():
                read[name].add(block_numbers, list(map(itemgetter(position), block_cells)))
    if not numbers:
        raise InputError("there are no rows below the header")
    _check_units([read[name] for name in ("price", "rival_price") if name in read])
    shown = {mark for column in read.values() for mark in column.marks if mark in (".", ",")}
    elsewhere = shown.pop() if len(shown) == 1 else None
    values = {name: column.values(decimal, elsewhere) for name, column in read.items()}
    return Values(np.array(numbers), values, "period" in read and read["period"].is_dated())


def _data_rows(
    table: Table, positions: Mapping[str, int], remarks: Remarks
) -> Iterator[tuple[int, Row]]:
    """The rows that hold data, each with its cells under the right names."""
    header, sales, usual_width = table.header, positions["sales"], 0
    named = max(at for at, name in enumerate(header) if str(name).strip()) + 1
    no_sales = {"", "None", "nan", "<NA>", str(header[sales]).strip()}
    skipped, last = array("q"), None
    for number, row in table.rows:
        if len(row) != usual_width or str(row[sales]).strip() in no_sales:
            if all(map(cells.is_empty, row)):
                continue
            used = [row[at] for at in positions.values() if at < len(row)]
            remark = len(row) == 1 and not str(row[0]).strip()[:1].isdigit()
            if remark or all(map(cells.is_empty, used)) or list(row[1:]) == list(header[1:]):
                skipped.append(number)
                continue
            usual_width = usual_width or len(row)
            spills = len(row) > len(header) and (len(row) != usual_width or any(row[named:]))
            if spills or len(used) < len(positions):
                raise InputError(
                    f"row {number} has {len(row)} cells, and the header has {len(header)}. Give "
                    "it one for each column, with quotes round any that holds the separator"
                )
        elif len(row) > len(header) and any(row[named:]):
            raise InputError(f"row {number} has a cell beyond the header's last: remove it")
        yield (last := (number, row))
    if last and any(_TOTAL.fullmatch(str(cell).strip()) for cell in last[1]):
        raise InputError(f"row {last[0]} is a total, and not a period: remove it")
    if skipped:
        remarks.warnings.append(f"skipped {name_rows(skipped)}: text, with no price and no sales")


class _Column:
    """One column, read a block at a time. It keeps the first cell with each mark and each unit."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.marks: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self._read = self._label if name in SEASON_LABELS else _READERS.get(name, cells.read_number)
        self._labels: dict[str, int] = {}
        self._values: list[np.ndarray] = []
        self._doubts: list[np.ndarray] = []  # the code of a mark that may separate thousands, or 0

    def add(self, rows: Sequence[int], block: list[Any]) -> None:
        def place(cell: Any) -> str:
            row = next(row for row, other in zip(rows, block, strict=True) if other is cell)
            return f"row {row}: {self.name} {quoted(cell)}"

        try:
            distinct = {cell: index for index, cell in enumerate(dict.fromkeys(block))}
        except TypeError:
            raise InputError(f"{self.name} must have one value in each cell, not a list") from None
        values, doubts = [], []
        for cell in distinct:
            try:
                value, mark, unit = self._read(cell)
            except (ValueError, OverflowError) as error:
                raise InputError(f"{place(cell)} {error}. Mend it, or remove the row") from None
            if mark not in self.marks:
                self.marks[mark] = place(cell)
            if unit not in self.units and value == value:
                self.units[unit] = place(cell)
            values.append(value)
            doubts.append(ord(mark[0]) if len(mark) > 1 else 0)
        order = np.fromiter(map(distinct.__getitem__, block), np.intp, len(block))
        self._values.append(np.array(values, float)[order])
        self._doubts.append(np.array(doubts, np.uint8)[order])

    def _label(self, cell: Any) -> cells.Reading:
        if not (text := str(cell).strip()) or text in ("nan", "None", "<NA>"):
            return np.nan, "", ""
        return self._labels.setdefault(text.removesuffix(".0"), len(self._labels)), "", ""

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
        if (
            self.name in ("sales", "stock")
            and elsewhere
            and any(values[doubts == ord(elsewhere)] % 1)
        ):
            elsewhere = None  # another column is too little evidence for fractions of an item
        if not (mark := decimal or (shown[0] if shown else elsewhere)):
            raise InputError(
                f"{self.marks.get('.?') or self.marks[',?']} is ambiguous: its mark may be a "
                "decimal mark, or separate thousands. Name the decimal mark with --decimal point "
                "or --decimal comma"
            )
        return np.where((doubts > 0) & (doubts != ord(mark)), np.round(values * 1000), values)

    def is_dated(self) -> bool:
        if cells.DATE in self.units and "" in self.units:
            raise InputError(f"{self.units[cells.DATE]} is a date, but {self.units['']} is not")
        return cells.DATE in self.units


def _check_units(prices: list[_Column]) -> None:
    places = {unit: place for column in prices for unit, place in column.units.items() if unit}
    if len(places) > 1:
        first, second, *_ = places.values()
        raise InputError(f"{first} and {second} differ in their currency: use one for all prices")
