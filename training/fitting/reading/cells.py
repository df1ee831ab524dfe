"""What one cell of a log says: a number as people write it, or yes or no."""

import math
import re
import unicodedata
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any

from training.fitting.reading.code_pages import readings

ParsedCell = tuple[float, str, str]
"""A cell's value, its decimal mark, and its unit.

The mark is "" if the cell shows none. It is ".?" or ",?" if it could as well separate thousands,
and the value then takes it for a decimal mark. The unit is a currency or "".
"""

_EMPTY = {"", "-", "–", "—", "na", "n/a", "nan", "nat", "<na>", "none", "null"}
_FLAGS = {
    **dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero", "1", "1.0"), 1.0),
    **dict.fromkeys(("false", "no", "falsch", "faux", "falso", "0", "0.0"), 0.0),
}
_CURRENCY_WORDS = {
    *("eur", "euro", "usd", "gbp", "chf", "kr", "fr", "r", "rs", "rp", "rm", "ft", "lei", "tl"),
    *("zł", "kč", "руб", "грн", "лв", "元", "円", "원"),  # noqa: RUF001
    "\\",  # the yen and the won, in their code pages
}
_WRITTEN = re.compile(r"([^\d.,+-]*|[^\W\d]+\. ?)([+-]?[.,]?\d[\d.,' ]*?(?:[eE][+-]?\d+)?)(\D*)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])(?:\d{3}\1|\d{2},)*\d{3}(?:(?!\1)([.,])\d*)?")
_UNGROUPED = re.compile(r"([+-]?\d*)(?:([.,])(\d*))?([eE][+-]?\d+)?")
_SIGNS = str.maketrans({"\u2212": "-", "\u2019": "'", "\uff0e": ".", "\uff0c": ",", "\0": None})


def is_empty(cell: Any) -> bool:
    """Whether a cell is blank, or says that it has no value."""
    return str(cell).strip().lower() in _EMPTY


def read_number(cell: Any) -> ParsedCell:
    """An empty cell is NaN. Raises `ValueError` for one that is not a number."""
    if isinstance(cell, str):
        if cell.isdecimal():
            return float(cell), "", ""
    elif isinstance(cell, float | Real | Decimal) and not isinstance(cell, bool):
        return float(cell), "", ""
    for text in readings(str(cell)):
        with suppress(ValueError):
            return _written_number(" ".join(text.translate(_SIGNS).split()))
    raise ValueError("is not a number")


def read_stock(cell: Any) -> ParsedCell:
    """A number, or no limit."""
    unlimited = isinstance(cell, str) and cell.strip().lower() in ("unlimited", "inf")
    return (math.inf, "", "") if unlimited else read_number(cell)


def read_flag(cell: Any) -> ParsedCell:
    """1 for true, 0 for false, and NaN for an empty cell."""
    if (flag := math.nan if is_empty(cell) else _FLAGS.get(str(cell).strip().lower())) is None:
        raise ValueError("is neither True nor False")
    return flag, "", ""


@lru_cache(maxsize=4096)
def _written_number(text: str) -> ParsedCell:
    if not (parts := _WRITTEN.fullmatch(re.sub(r"(?<=\d)[.,][-–]+(?!\d)", "", text))):  # 12,-
        if is_empty(text):
            return math.nan, "", ""
        raise ValueError
    digits, unit = parts[2], read_currency(parts[1].strip() + parts[3].strip())
    if plain := _UNGROUPED.fullmatch(digits):
        mark = _mark(plain[1], plain[2], (plain[3] or "") + (plain[4] or ""))
        return float(digits.replace(",", ".")), mark, unit
    if grouped := _GROUPED.fullmatch(digits):
        mark = grouped[2] or {".": ",", ",": "."}.get(grouped[1], "")
        return float(digits.replace(grouped[1], "").replace(",", ".")), mark, unit
    raise ValueError


def _mark(whole: str, mark: str | None, fraction: str | None) -> str:
    if not mark or not fraction:
        return ""
    thousands = len(fraction) == 3 and fraction.isdigit() and 0 < len(whole) < 4 and whole[0] != "0"
    return f"{mark}?" if thousands else mark


def read_currency(text: str) -> str:
    """A sign such as € or US$, or a code such as EUR. Raises `ValueError` for other text."""
    word = text.removesuffix(".")
    sign = word and unicodedata.category(word[-1]) == "Sc" and re.fullmatch("[A-Z]{0,3}.", word)
    if not text or sign or re.fullmatch("[A-Z]{3}", word) or word.lower() in _CURRENCY_WORDS:
        return word.upper()
    raise ValueError
