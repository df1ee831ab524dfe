"""A log's columns as arrays of numbers. What is ambiguous is refused, with its row."""

import re
from array import array
from collections.abc import Iterator, Mapping
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.errors import InputError
from training.fitting.reading.cells import is_empty
from training.fitting.reading.code_pages import quoted
from training.fitting.reading.columns import (
    REQUIRED,
    SEASON_LABELS,
    Columns,
    names_product,
    names_time,
    position_of,
)
from training.fitting.reading.dates import PeriodColumn
from training.fitting.reading.labels import LabelColumn
from training.fitting.reading.lost_cells import refuse_lost_cells
from training.fitting.reading.money import check_currency
from training.fitting.reading.number_column import NumberColumn
from training.fitting.reading.options import LogOptions
from training.fitting.reading.selection import select
from training.fitting.reading.tables import LogTable, Row, open_table
from training.fitting.reading.totals import TotalLabels
from training.fitting.remarks import Remarks, name_rows

MOST_ROWS = 3_000_000

_BLOCK = 2_000  # rows that are held as text at one time


class LogValues(NamedTuple):
    """What a log's cells say.

    Attributes:
        rows: Each row's number in the file.
        columns: The columns that the fit uses, with NaN where they are empty.
        dated: Whether the periods are dates, as numbers of days.
        unused: The other columns.
        totals: The numbers of the rows that are labelled as totals.
        example_date: If the periods are dates, one as it is written, and its number of days.
    """

    rows: np.ndarray
    columns: dict[str, np.ndarray]
    dated: bool
    unused: list[LabelColumn]
    totals: np.ndarray
    example_date: tuple[str, int]


def read_values(log: Any, columns: Columns, options: LogOptions, remarks: Remarks) -> LogValues:
    """Read a file or a data frame."""
    with open_table(log, columns, options.sheet) as table:
        positions = columns.positions(table.header)
        remarks.warnings += columns.near_misses(table.header, positions)
        if table.titles:
            data = any(_has_numbers(row, positions) for row in table.titles)
            said = f"the {len(table.titles)} row(s) above the header"
            if data:
                remarks.warnings.append(f"skipped {said}, but some look like data: move them down")
            else:
                remarks.notes.append(f"Skipped {said}.")
        reader = _BlockReader(table.header, positions, options.dates)
        if table.has_lost_cells:
            chosen = [position_of(str(name), table.header) for name in options.where or {}]
            checked = refuse_lost_cells(table.rows, table.header, [*positions.values(), *chosen])
            table = table._replace(rows=checked)
        rows = _data_rows(table, positions, remarks)
        rows = select(rows, table.header, options.where or {}, remarks)
        while block := list(islice(rows, _BLOCK)):
            reader.add(block)
    values = reader.values(options.decimal, remarks)
    for name in values.columns.keys() & {"price", "rival_price"} if table.may_hide_errors else ():
        if (empty := np.isnan(values.columns[name])).any():
            remarks.warnings.append(
                f"{name} is empty in {name_rows(values.rows[empty])}. In this kind of workbook, so "
                "is an error or a formula without a value: save it as xlsx or CSV to be sure"
            )
    return values


class _BlockReader:
    """Hands each block's cells to the readers of their columns."""

    def __init__(self, header: Row, positions: Mapping[str, int], dates: str | None) -> None:
        self._header, self._positions = header, positions
        self._rows, self._totals = array("q"), TotalLabels()
        self._periods = PeriodColumn(dates, fractions="duration" in positions)
        self._numbers = {
            at: self._periods if name == "period" else NumberColumn(name)
            for name, at in positions.items()
            if name not in SEASON_LABELS
        }
        self._labels = {
            at: LabelColumn(name, np.inf if at in positions.values() else _most_labels(name))
            for at, name in enumerate(header)
            if at not in self._numbers
        }
        self._heads = set()  # the columns in which a phrase may label a total
        if "period" not in positions:
            named = [at for at, name in enumerate(header) if str(name).strip()]
            times = [at for at in named if names_time(header[at])]
            self._heads = {0, named[0], positions.get("season"), *times}

    def add(self, block: list[tuple[int, Row]]) -> None:
        numbers, rows = zip(*block, strict=True)
        self._rows.extend(numbers)
        if len(self._rows) > MOST_ROWS:
            raise InputError(f"the limit is {MOST_ROWS:,} rows: fit a sample of the seasons")
        cells = [column[1:] for column in zip_longest(self._header, *rows, fillvalue="")]
        for at, column in self._numbers.items():
            column.add(numbers, cells[at])
        for at, labels in self._labels.items():
            labels.add(cells[at])
            self._totals.add(at, numbers, cells[at], heads=at in self._heads)

    def values(self, decimal: str | None, remarks: Remarks) -> LogValues:
        if not self._rows:
            raise InputError("there are no rows below the header")
        read = {column.name: column for column in self._numbers.values()}
        _check_units([read[name] for name in ("price", "rival_price") if name in read])
        for name in sorted(read.keys() & {"sales", "stock"}):
            check_currency(
                name, str(self._header[self._positions[name]]), read[name].units, remarks
            )
        shown = {mark for column in read.values() for mark in column.marks if mark in (".", ",")}
        elsewhere = shown.pop() if len(shown) == 1 else None
        values = {name: column.values(decimal, elsewhere) for name, column in read.items()}
        rows, days, labels = np.array(self._rows), None, dict(self._labels)
        if "period" in read and (days := self._periods.as_days(values["period"], rows)) is not None:
            values["period"] = days
        for name in [name for name in SEASON_LABELS if name in self._positions]:
            column = labels.pop(self._positions[name])
            values[name] = np.where((numbers := column.numbers()) < 0, np.nan, numbers)
            if column.respelt:
                spellings = " and ".join(map(quoted, column.respelt))
                remarks.notes.append(f"Labels such as {spellings} are taken as one {name}.")
        totals = self._totals.rows(len(rows))
        return LogValues(
            rows, values, days is not None, list(labels.values()), totals, self._periods.example
        )


def _most_labels(name: Any) -> int:
    """How many labels of an unused column are worth keeping. Most get a byte for each row."""
    return 30_000 if names_product(name) or names_time(name) else 120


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
    skipped, begun = array("q"), False
    for number, row in table.rows:
        if len(row) != usual_width or str(row[sales]).strip() in no_sales:
            if all(map(is_empty, row)):
                continue
            used = [row[at] for at in positions.values() if at < len(row)]
            remark = len(row) == 1 and not str(row[0]).strip()[:1].isdigit()
            units = not begun and not re.search(r"\d", "".join(map(str, used)))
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
        begun = True
        yield number, row
    if skipped:
        remarks.warnings.append(f"skipped {name_rows(skipped)}: text, with no price and no sales")


def _check_units(prices: list[NumberColumn]) -> None:
    places = {unit: place for column in prices for unit, place in column.units.items() if unit}
    if len(places) > 1:
        first, second, *_ = places.values()
        raise InputError(f"{first} and {second} differ in their currency: use one for all prices")
