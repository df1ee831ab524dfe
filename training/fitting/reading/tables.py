"""The header and the rows of a text file, a workbook or a data frame."""

import csv
import io
import json
import os
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.errors import InputError, unknown
from training.fitting.reading.columns import REQUIRED, Columns
from training.fitting.reading.lost_cells import with_lost_cells_marked

MOST_BYTES = 1_000_000_000

_TITLE_ROWS = 100  # the header is among so many rows, and so many bytes
_TITLE_BYTES = 200_000
_SEPARATORS = ",;\t|"
_WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Row = Sequence[Any]


class LogTable(NamedTuple):
    """A header, the rows below it with their numbers, and the filled rows above it."""

    header: Row
    rows: Iterator[tuple[int, Row]]
    titles: Sequence[Row] = ()
    has_lost_cells: bool = False  # which are marked: see `lost_cells.py`
    may_hide_errors: bool = False  # as empty cells


class _Header(NamedTuple):
    """A row that may be the header. Of two, the likelier compares as greater."""

    complete: bool
    matches: int
    data_follows: bool
    width: int
    earliness: int  # minus its index


@contextmanager
def open_table(log: Any, columns: Columns, sheet: str | None) -> Iterator[LogTable]:
    """The table in a file, of whatever ending, or in a data frame."""
    if not isinstance(log, str | os.PathLike):
        yield _frame_table(log)
        return
    try:
        file: io.BufferedReader = io.BufferedReader(io.FileIO(Path(log).expanduser()), _TITLE_BYTES)
        with file:
            _check_size(os.fstat(file.fileno()).st_size)
            if file.peek().startswith(_WORKBOOK_MARKS):
                yield _workbook_table(file, columns, sheet)
            elif sheet is not None:
                raise InputError("this is not a workbook, so leave out --sheet")
            else:
                yield _text_table(file, columns)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"it holds {size / 1e9:.1f} GB, and the limit is {MOST_BYTES / 1e9:g} GB: "
            "keep fewer rows or columns"
        )


def _filled(row: Row) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def _likeliest_header(rows: list[Row], columns: Columns) -> _Header:
    filled = [(index, row) for index, row in enumerate(rows) if _filled(row)]
    headers = [_Header(False, -1, False, 0, 0)]
    for (index, row), (_, below) in zip(filled, [*filled[1:], (0, ())], strict=False):
        if row in rows[:index]:  # a header may be repeated further down
            continue
        found = columns.matches(row)
        data = len(below) >= len(row) and any(map(str.isdigit, str(list(below))))
        complete = all(column in found for column in REQUIRED)
        headers.append(_Header(complete, len(found), data, _filled(row), -index))
    return max(headers)


def _below(header: _Header, rows: Iterator[tuple[int, Row]]) -> LogTable:
    if header.matches < 0:
        raise InputError("it is empty")
    *titles, names = (row for _, row in islice(rows, 1 - header.earliness))
    return LogTable(names, rows, [row for row in titles if _filled(row)])


def _text_table(file: io.BufferedReader, columns: Columns) -> LogTable:
    start = file.peek()
    encoding = json.detect_encoding(start)
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    head, headers = start.decode(encoding, errors), {}
    for separator in _SEPARATORS:
        rows: list[Row] = []
        reader = csv.reader(io.StringIO(head, None), delimiter=separator, skipinitialspace=True)
        with suppress(csv.Error):
            rows.extend(islice(reader, _TITLE_ROWS))
        headers[separator] = _likeliest_header(rows, columns)
    separator = max(headers, key=headers.__getitem__)
    if "\0" in head and not headers[separator].matches > 0:
        raise InputError("it is neither text nor a workbook: save it as CSV or xlsx")
    lines = io.TextIOWrapper(file, encoding, errors)
    return _below(headers[separator], _text_rows(lines, separator))


def _text_rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, Row]]:
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > line and _hides_rows(row, separator):
                raise csv.Error("a cell runs on over the rows below")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f'row {line}: {error}. Look for a quote (") that is not closed') from None


def _hides_rows(row: list[str], separator: str) -> bool:
    """Whether a quoted cell has a line with a row's separators, and with numbers between them."""
    lines = (line.split(separator) for cell in row for line in cell.split("\n")[1:])
    return any(
        len(cells) >= len(row) and sum(cell.strip()[:1].isdigit() for cell in cells) > 1
        for cells in lines
    )


def _workbook_table(file: io.BufferedReader, columns: Columns, name: str | None) -> LogTable:
    from python_calamine import CalamineWorkbook

    marked, is_xlsx = None, False
    with _failing_workbook():
        if zipfile.is_zipfile(file):
            archive = zipfile.ZipFile(file)
            _check_size(sum(part.file_size for part in archive.infolist()))
            if is_xlsx := "xl/workbook.xml" in archive.namelist():
                marked = with_lost_cells_marked(archive)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(marked or file)
        if name is not None and name not in book.sheet_names:
            raise unknown("sheet", name, book.sheet_names)
        sheets = [book.get_sheet_by_name(n) for n in book.sheet_names if name in (None, n)]
    found = [
        (
            _likeliest_header([row for _, row in islice(_sheet_rows(sheet), _TITLE_ROWS)], columns),
            sheet,
        )
        for sheet in sheets
        if sheet.start is not None
    ]
    if not found:
        raise InputError("it is empty")
    if len(logs := [repr(sheet.name) for header, sheet in found if header.complete]) > 1:
        raise InputError(f"the sheets {', '.join(logs)} each hold a log: choose with --sheet NAME")
    header, sheet = max(found, key=lambda pair: pair[0])
    table = _below(header, _sheet_rows(sheet))
    return table._replace(has_lost_cells=marked is not None, may_hide_errors=not is_xlsx)


def _sheet_rows(sheet: Any) -> Iterator[tuple[int, Row]]:
    number = 0
    with _failing_workbook(lambda: f"read row {number + 1} of the sheet {sheet.name!r}"):
        for number, row in enumerate(sheet.iter_rows(), start=1):
            yield number, row


@contextmanager
def _failing_workbook(step: Callable[[], str] = lambda: "open the workbook") -> Iterator[None]:
    """The libraries raise errors of many types, and a panic in Rust is not even an `Exception`."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        raise InputError(f"cannot {step()} ({error}): save it again, or as CSV") from None


def _frame_table(frame: Any) -> LogTable:
    """pandas and Polars frames, mappings of columns and lists of rows. No library is imported."""
    if isinstance(frame, list | tuple) and all(isinstance(row, Mapping) for row in frame):
        names = dict.fromkeys(name for row in frame for name in row)
        frame = {name: [row.get(name) for row in frame] for name in names}
    if isinstance(frame, Mapping):
        named = list(frame.items())
    elif hasattr(frame, "columns") and hasattr(frame, "index"):
        levels = [name for name in frame.index.names if name and name not in frame.columns]
        named = [*frame.items(), *((name, frame.index.get_level_values(name)) for name in levels)]
    elif hasattr(frame, "columns"):
        named = [(name, frame[name]) for name in getattr(frame, "column_names", frame.columns)]
    else:
        raise InputError(f"give a file's path or a data frame, not {frame!r:.60}")
    arrays = [np.asarray(cells, None if hasattr(cells, "dtype") else object) for _, cells in named]
    if len({array.shape for array in arrays}) != 1 or arrays[0].ndim != 1:
        raise InputError("it needs columns that are lists of the same length")
    return LogTable([name for name, _ in named], enumerate(_frame_rows(arrays), start=1))


def _frame_rows(arrays: list[np.ndarray], block: int = 10_000) -> Iterator[Row]:
    for start in range(0, len(arrays[0]), block):
        parts = (array[start : start + block] for array in arrays)
        cells = ((part.astype(str) if part.dtype.kind == "M" else part).tolist() for part in parts)
        yield from zip(*cells, strict=True)
