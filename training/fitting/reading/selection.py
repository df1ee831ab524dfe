"""The rows that the user has chosen with `where`."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from duopoly_env.errors import InputError
from training.fitting.reading.code_pages import quoted, readings
from training.fitting.reading.columns import position_of
from training.fitting.reading.labels import LabelColumn, plain_label
from training.fitting.reading.tables import Row
from training.fitting.remarks import Remarks

_Rows = Iterator[tuple[int, Row]]


def select(rows: _Rows, header: Row, where: Mapping[str, Any], remarks: Remarks) -> _Rows:
    """The rows in which each of these columns has its label."""
    for name, label in where.items():
        rows = _with_label(rows, header, position_of(str(name), header), str(label), remarks)
    return rows


def _with_label(rows: _Rows, header: Row, at: int, label: str, remarks: Remarks) -> _Rows:
    name, wanted = quoted(header[at]), plain_label(label)
    seen, kept, count = LabelColumn(name, most=5), 0, 0

    @lru_cache(maxsize=10_000)
    def spellings(cell: str) -> set[str]:
        seen.add([cell])
        return set(map(plain_label, readings(cell)))

    for count, (number, row) in enumerate(rows, 1):  # noqa: B007
        found = spellings(str(row[at]) if at < len(row) else "")
        if wanted in found:
            kept += 1
            yield number, row
        elif "" in found:
            raise InputError(
                f"row {number}: {name} is empty, so --where cannot tell if the row is meant. Fill "
                "it in, or remove the row"
            )
    if count and not kept:
        raise InputError(f"{name} is never {quoted(label)}, only {seen.listed()}")
    remarks.notes.append(f"Took the {kept:,} of {count:,} rows whose {name} is {quoted(label)}.")
