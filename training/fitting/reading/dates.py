"""Dates as people write them. The whole column decides whether the day or the month is first."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import numpy as np

from duopoly_env.errors import InputError
from training.fitting.reading.cells import ParsedCell, is_empty, read_number
from training.fitting.reading.code_pages import quoted, readings
from training.fitting.reading.number_column import NumberColumn

ORDERS = "day-first", "month-first", "year-first"
NUMBERS = "numbers"  # in place of an order: the periods only look like dates

Days = dict[str, int]
"""For each order in which a cell is a date, the number of that day."""

_DATE = "a date"
_YEARS = range(1900, 2101)
_MONTHS = (
    "january januar jänner janvier enero gennaio",
    "february februar février febrero febbraio",
    "march märz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
)
_TIME = re.compile(r"[t\s,]+(\d\d?):(\d\d)(?::[\d.,]+)?\s*([ap]m)?\s*(?:z|utc|[+-][\d:]+)?$")
_FILLERS = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|de)\b"
    r"|(?<=\d)(?:st|nd|rd|th)\b|[年月日년월일]"
)
_HAS_TIME = "has a time of day, where a date or a period's number is needed"
_NO_SUCH_WEEK = (
    "is a week that ISO's calendar does not have in that year. For a calendar of your own, give "
    "each week's first day as a date, or number the weeks 1, 2, 3, ... through all the years"
)


class PeriodColumn(NumberColumn):
    """The periods, which are numbers or dates.

    Args:
        order: One of `ORDERS` or `NUMBERS`, if the user has named it.
        fractions: Whether a period may be a fraction, so that 10.2024 is not a month.
    """

    def __init__(self, order: str | None, fractions: bool) -> None:
        super().__init__("period", self._read_period)
        self._order, self._fractions = order, fractions
        self._indices: dict[Any, int] = {}  # of each distinct date's cell
        self._days: list[Days] = []
        self.example = "", 0  # a date as it is written, and its day

    def _read_period(self, cell: Any) -> ParsedCell:
        """A number, or a date's index. What that date is, only the whole column can say."""
        if cell not in self._indices:
            if self._fractions or not re.fullmatch(r"\d\d\.(19|20)\d\d", str(cell).strip()):
                with suppress(ValueError):
                    return read_number(cell)
            self._days.append(_read_date(cell))
            self._indices[cell] = len(self._indices)
        return self._indices[cell], "", _DATE

    def as_days(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray | None:
        """The column's `values` as numbers of days, or None if they are not dates."""
        if _DATE in self.units and "" in self.units:
            raise InputError(f"{self.units[_DATE]} is a date, but {self.units['']} is not")
        known = ~np.isnan(values)
        distinct, first, index = np.unique(values[known], return_index=True, return_inverse=True)
        if _DATE in self.units:
            cells, days = list(self._indices), self._days
        elif self._order != NUMBERS and (days := _numbers_as_dates(distinct)):
            cells = [f"{number:.0f}" for number in distinct]
        else:
            return None

        def place(at: int) -> str:
            return f"row {rows[known][first[at]]}: period {quoted(cells[at])}"

        _check_cells(cells, days, place)
        result = values.copy()
        settled = _settle_order(days, self._order, place)
        result[known] = np.take(settled, index)
        # Unless its day is above 12, a date could be in either order.
        at = max(range(len(cells)), key=lambda at: date.fromordinal(settled[at]).day)
        self.example = str(cells[at]).strip(), settled[at]
        return result


def days_of(cell: Any) -> set[int]:
    """The days that a cell may stand for, whatever the order of its parts."""
    with suppress(ValueError):
        return set(_read_date(cell).values())
    return set()


def _check_cells(cells: list[Any], days: list[Days], place: Callable[[int], str]) -> None:
    if {} in days:
        if re.fullmatch(r"\d{4}(53|00)", cells[days.index({})]):
            raise InputError(f"{place(days.index({}))} {_NO_SUCH_WEEK}")
        raise InputError(
            f"{place(days.index({}))} is no date, but most periods look like dates. Mend it, or "
            f"say with --dates {NUMBERS} that they are not"
        )
    ordered = [at for at, each in enumerate(days) if len(each) < len(ORDERS)]
    if ordered and any(isinstance(cell, date) for cell in cells):
        raise InputError(
            f"{place(ordered[0])} is text among dates, so the spreadsheet may have swapped the day "
            "and the month of the others. Fit the file that it was made from"
        )
    short = [re.fullmatch(r"([^\W\d]+)\W+\d\d", str(cell).strip()) for cell in cells]
    months = np.array([found[1] for found in short if found])
    if (months[1:] == months[:-1]).sum() > len(cells) / 2:  # Jan 24 is followed by Jan 25
        raise InputError(f"{place(0)} seems to have no year. Write it with all four digits")


def _settle_order(days: list[Days], given: str | None, place: Callable[[int], str]) -> list[int]:
    """Each cell's day, in the order that was given, or else in the only one that fits them all."""
    orders = [given] if given in ORDERS else list(ORDERS)
    fitting = {o: [each[o] for each in days] for o in orders if all(o in each for each in days)}
    if not fitting:
        wrong = {order: [order in each for each in days].index(False) for order in orders[:2]}
        causes = (f"{place(at)} is not a {order} date" for order, at in wrong.items())
        raise InputError(f"{', and '.join(causes)}. Write all dates in one way")
    spans = {order: np.ptp(each) for order, each in fitting.items()}
    if spans.get("year-first", 0) > min(spans.values()):
        del fitting["year-first"]  # 30/01/24 and 31/01/24 are a day apart, and not a year
    if doubts := [at for at, each in enumerate(days) if len({each[o] for o in fitting}) > 1]:
        flags = " or ".join(f"--dates {order}" for order in fitting)
        raise InputError(
            f"{place(doubts[0])} is ambiguous, and no other date settles it. Name the order with "
            f"{flags}"
        )
    return next(iter(fitting.values()))


def _read_date(cell: Any) -> Days:
    if isinstance(cell, date) and not is_empty(cell):
        if isinstance(cell, datetime) and (cell.hour or cell.minute):
            raise ValueError(_HAS_TIME)
        return dict.fromkeys(ORDERS, cell.toordinal())
    for text in readings(str(cell).strip()):
        if time := _TIME.search(text := text.casefold()):
            if (int(time[1]), time[2], time[3]) not in ((0, "00", None), (12, "00", "am")):
                raise ValueError(_HAS_TIME)
            text = text[: time.start()]
        if days := _written_date(re.findall(r"\d+|[^\W\d]+", _FILLERS.sub(" ", text))):
            return days
    raise ValueError("is neither a number nor a date such as 2024-01-31")


def _written_date(parts: list[str]) -> Days:
    """A month, a quarter or a week stands for its first day."""
    numbers = [part for part in parts if part.isdecimal()]
    word = " ".join(part for part in parts if not part.isdecimal())
    if not word and len(numbers) == 3:
        return _in_each_order(numbers[0], numbers[1], numbers[2])
    if word and (month := _month(word)) and len(numbers) == 2 and len(max(numbers, key=len)) < 3:
        return _in_each_order(numbers[0], month, numbers[1], named=True)
    day = None
    match sorted(numbers, key=len):
        case [year] if month := _month(word):
            day = _day(year, month, "1")
        case [number, year] if len(year) == 4:
            if not word:
                day = _day(year, number, "1")
            elif word == "q":
                day = _day(year, str(3 * int(number) - 2), "1")
            elif word in ("w", "wk", "week", "kw"):
                if not (day := _monday(year, number)) and int(number) in (0, 53):
                    raise ValueError(_NO_SUCH_WEEK)
            elif month := _month(word):
                day = _day(year, month, number)
    return _in_any_order(day)


def _in_each_order(first: str, second: str, third: str, named: bool = False) -> Days:
    """`named` says that the second is a month's name."""
    if len(first) == 4:
        return _in_any_order(_day(first, second, third))
    month_first = _day(third, second, first) if named else _day(third, first, second)
    days = _day(third, second, first), month_first, _day(first, second, third)
    return {order: day for order, day in zip(ORDERS, days, strict=True) if day}


def _in_any_order(day: int | None) -> Days:
    return dict.fromkeys(ORDERS, day) if day else {}


def _numbers_as_dates(numbers: np.ndarray) -> list[Days]:
    """Distinct numbers such as 20240131 or 202401 as dates, or nothing if most are not."""
    if not len(numbers) or (numbers % 1).any() or not 1e5 < numbers[0] <= numbers[-1] < 1e8:
        return []
    if numbers[0] // 100 == numbers[-1] // 100 and numbers[-1] < 1e6:
        return []  # months, weeks or days: they count up alike
    forms: list[Callable[[str], Days]] = [
        lambda text: _in_any_order(_day(text[:4], text[4:], "1")),
        lambda text: _in_any_order(_day(text[:-4], text[-4:-2], text[-2:])),
        lambda text: _in_any_order(_monday(text[:4], text[4:])),
        lambda text: _in_each_order(text[:-6], text[-6:-4], text[-4:]) if len(text) > 6 else {},
    ]
    texts = [f"{number:.0f}" for number in numbers[:: len(numbers) // 1000 + 1]]
    counts = [sum(bool(form(text)) for text in texts) for form in forms]
    if max(counts) < 0.8 * len(texts):
        return []
    return [forms[np.argmax(counts)](f"{number:.0f}") for number in numbers]


def _month(word: str) -> str:
    """The number of the month whose name starts so, or ""."""
    found = [at for at, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return str(found[0]) if len(word) > 2 and len(found) == 1 else ""


def _day(year: str, month: str, day: str) -> int | None:
    number = int(year) + (len(year) == 2) * (2000 if year < "69" else 1900)
    with suppress(ValueError, OverflowError):
        if number in _YEARS and len(month) < 3 and len(day) < 3:
            return date(number, int(month), int(day)).toordinal()
    return None


def _monday(year: str, week: str) -> int | None:
    with suppress(ValueError, OverflowError):
        if int(year) in _YEARS and len(week) < 3:
            return date.fromisocalendar(int(year), int(week), 1).toordinal()
    return None
