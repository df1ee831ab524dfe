"""The cells of an xlsx workbook that python-calamine would give as empty, or fail on.

They are an error such as #N/A, a formula that was never calculated, and a huge number that is
formatted as a time. The workbook is rewritten in memory, so that the first two become text that
says what they were, and the third a plain number.
"""

import io
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import Any

from duopoly_env.errors import InputError

_MARK = "\ue000"  # of Unicode's private use area
_FORMULA = "a formula without a value. Open the workbook in a spreadsheet, and save it again"
_ERROR = "an error, such as #N/A. Mend it, or remove the row"
_SUSPECT = re.compile(rb"""[<:]f[\s/>]|t=["']e["']|v>-?(?:\d{10}|[\d.]+[eE]\+?\d|[iI])""")
_CELL = re.compile(rb"<((?:\w+:)?)c(\s[^>]*)?(?<!/)>(.*?)</\1c>", re.DOTALL)
_TYPE_AND_STYLE = re.compile(rb"""\s[ts]=["'](\w*)["']""")


def with_lost_cells_marked(book: zipfile.ZipFile) -> io.BytesIO | None:
    """The workbook with such cells rewritten, or None if it has none."""
    stale = re.search(rb"""fullCalcOnLoad=["'](1|true)""", book.read("xl/workbook.xml"))
    rewrite, changed = partial(_rewritten, stale=bool(stale)), {}
    for name in book.namelist():
        text = book.read(name) if name.startswith("xl/worksheets/") else b""
        if _SUSPECT.search(text) and (marked := _CELL.sub(rewrite, text)) != text:
            changed[name] = marked
    if not changed:
        return None
    with zipfile.ZipFile(result := io.BytesIO(), "w") as copy:
        for name in book.namelist():
            copy.writestr(name, changed.get(name) or book.read(name))
    return io.BytesIO(result.getvalue())


def _rewritten(cell: re.Match[bytes], stale: bool) -> bytes:
    """In a `stale` workbook, which asks to be calculated, a formula's 0 stands for no value."""
    if not _SUSPECT.search(cell[0]):
        return cell[0]
    prefix, attributes, content = cell.groups(b"")
    kinds, bare = _TYPE_AND_STYLE.findall(attributes), _TYPE_AND_STYLE.sub(b"", attributes)
    value = found[1].strip() if (found := re.search(rb"[<:]v\b[^>]*>([^<]*)", content)) else None
    empty = value is None if b"str" in kinds else not value or (stale and value == b"0")
    if b"e" in kinds or (empty and re.search(rb"[<:]f[\s/>]", content)):
        text = (_MARK + (_ERROR if b"e" in kinds else _FORMULA)).encode()
        bare, content = bare + b' t="str"', b"<%bv>%b</%bv>" % (prefix, text, prefix)
    elif b"str" in kinds or not _is_huge(value or b""):
        return cell[0]
    return b"<%bc%b>%b</%bc>" % (prefix, bare, content, prefix)


def _is_huge(value: bytes) -> bool:
    try:
        return abs(float(value)) >= 1e9  # the most days that Python's timedelta holds
    except ValueError:
        return False


def refuse_lost_cells(
    rows: Iterator[tuple[int, Sequence[Any]]], header: Sequence[Any], used: Collection[int]
) -> Iterator[tuple[int, Sequence[Any]]]:
    """The same rows, unless one has a marked cell at a position that is used."""
    for number, row in rows:
        for at in used:
            if isinstance(row[at], str) and row[at].startswith(_MARK):
                raise InputError(f"row {number}: {str(header[at]).strip()} is {row[at][1:]}")
        yield number, row
