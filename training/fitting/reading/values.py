"""A log's columns as arrays of numbers. What is ambiguous is refused, with its row."""

import re
from array import array
from collections.abc import Iterator, Mapping
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.errors import InputError
from training.fitting.reading.cells import is_empty
from training.fitting.reading.columns import REQUIRED, Columns
from training.fitting.reading.number_column import NumberColumn
from training.fitting.reading.tables import LogTable, Row, open_table
from training.fitting.remarks import Remarks, name_rows

MOST_ROWS = 3_000_000

_BLOCK = 2_000  # rows that are held as text at one time
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)


class LogValues(NamedTuple):
    """Each row's number in the file, the columns with NaN where empty, and if periods are dates."""

    rows: np.ndarray
    columns: dict[str, np.ndarray]
    dated: bool


def read_values(
    log: Any, columns: Columns, sheet: str | None, decimal: str | None, remarks: Remarks
) -> LogValues:
    """Read a file or a data frame. `decimal` is the decimal mark, if the user has named it."""
    with open_table(log, columns, sheet) as table:
        positions = columns.positions(table.header)
        remarks.warnings += columns.near_misses(table.header, positions)
        if table.titles:
            data = any(_has_numbers(row, positions) for row in table.titles)
            said = f"the {len(table.titles)} row(s) above the header"
            if data:
                remarks.warnings.append(f"skipped {said}, but some look like data: move them down")
            else:
                remarks.notes.append(f"Skipped {said}.")
        read, numbers = {name: NumberColumn(name) for name in positions}, array("q")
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
    return LogValues(np.array(numbers), values, "period" in read and read["period"].is_dated())


def _has_numbers(row: Row, positions: Mapping[str, int]) -> bool:
    """Whether a row has digits where the price and the sales would be."""
    places = (positions[name] for name in REQUIRED)
    return all(at < len(row) and re.search(r"\d", str(row[at])) for at in places)


def _data_rows(
    table: LogTable, positions: Mapping[str, int], remarks: Remarks
) -> Iterator[tuple[int, Row]]:
    """The rows that hold data, each with its cells under the right names."""
    header, sales, usual_width = table.header, positions["sales"], None
    named = max(at for at, name in enumerate(header) if str(name).strip()) + 1
    no_sales = {"", "None", "nan", "<NA>", str(header[sales]).strip()}
    skipped, last = array("q"), None
    for number, row in table.rows:
        if len(row) != usual_width or str(row[sales]).strip() in no_sales:
            if all(map(is_empty, row)):
                continue
            used = [row[at] for at in positions.values() if at < len(row)]
            remark = len(row) == 1 and not str(row[0]).strip()[:1].isdigit()
            units = last is None and not re.search(r"\d", "".join(map(str, used)))
            header_again = [*map(str, row[1:])] == [*map(str, header[1:])]
            if remark or units or header_again or all(map(is_empty, used)):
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


def _check_units(prices: list[NumberColumn]) -> None:
    places = {unit: place for column in prices for unit, place in column.units.items() if unit}
    if len(places) > 1:
        first, second, *_ = places.values()
        raise InputError(f"{first} and {second} differ in their currency: use one for all prices")
