"""Rows of totals, which are not sales. They are known by their label, or because they add up."""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from duopoly_env.errors import InputError
from training.fitting.remarks import Remarks, name_rows

_SUMS = (
    *("total", "totals", "totale", "totaal", "totaux", "sum", "summe", "somme", "suma", "gesamt"),
    *("ergebnis", "insgesamt", "razem", "итого", "всего", "合计", "小计", "总计", "合計", "小計"),
)
_MEANS = "average", "avg", "mean", "median", "mittelwert", "durchschnitt", "moyenne", "promedio"
_WORD = re.compile(
    rf"\b(?:(?:grand|sub|sous|zwischen|gesamt)? ?({'|'.join(_SUMS)})|{'|'.join(_MEANS)})\b"
)
_ENOUGH_ROWS = 8  # that sold something, for their sums to be no accident


class TotalLabels:
    """Collects the rows that a cell calls a total or an average."""

    def __init__(self) -> None:
        self._rows: dict[tuple[int, bool], array[int]] = defaultdict(lambda: array("q"))

    def add(self, column: int, rows: Sequence[int], block: Sequence[Any], heads: bool) -> None:
        """Read a column's next cells. Only one that `heads` its rows may have other words too."""
        together = " ".join(map(str, block)).casefold()
        if not any(word in together for word in _SUMS + _MEANS):
            return
        is_sum = {}
        for text in set(map(str, block)):
            words = " ".join(re.findall(r"[^\W\d_]+", text.casefold()))
            if found := _WORD.search(words) if heads else _WORD.fullmatch(words):
                is_sum[text] = bool(found[1])
        for row, cell in zip(rows, block, strict=True):
            if str(cell) in is_sum:
                self._rows[column, is_sum[str(cell)]].append(row)

    def rows(self, count: int) -> np.ndarray:
        """Those among `count` rows. A word in many of them is a brand, say, or the weather."""
        rare = (
            rows
            for (_, is_sum), rows in self._rows.items()
            if len(rows) <= max(count / (2 if is_sum else 6), 1)
        )
        return np.unique([row for rows in rare for row in rows]).astype(int)


def check_totals(
    rows: np.ndarray, labelled: np.ndarray, sales: np.ndarray, remarks: Remarks
) -> None:
    """Refuse the rows that are `labelled` as totals or that must be, and warn of any that may."""
    if labelled.size:
        are = "is a total" if len(labelled) == 1 else "are totals"
        raise InputError(
            f"{name_rows(labelled)} {are}, and a row must be a period: remove such rows"
        )
    for way, side in (slice(None), "above"), (slice(None, None, -1), "below"):
        for first in 0, 1:  # the first row may be a grand total
            if found := _sums_of_blocks(sales[way][first:]):
                raise InputError(
                    f"{name_rows(np.sort(rows[way][first:][found]))}: sales is the total of the "
                    f"rows {side}, and a row must be a period. Remove such rows"
                )
    if (doubtful := _large_sums(sales)).any():
        remarks.warnings.append(
            f"in {name_rows(rows[doubtful])}, sales is far above all others, and just the sum of "
            "the rows beside it. Remove any row of totals"
        )


def _sums_of_blocks(sales: np.ndarray) -> list[int]:
    """The rows that each equal the sum since the one before, unless that may be chance."""
    found, most = [], sales.max(initial=0)
    total, terms, all_terms = 0.0, 0, 0
    for at, amount in enumerate(sales):
        if terms > 1 and abs(amount - total) < 1e-6:
            found.append(at)
            total, terms, all_terms = 0.0, 0, all_terms + terms
        elif (total := total + amount) > most + 1e-6:
            break
        else:
            terms += amount > 0
    enough = _ENOUGH_ROWS if found and found[-1] >= len(sales) / 3 else 4 * _ENOUGH_ROWS
    return found if all_terms >= enough else []


def _large_sums(sales: np.ndarray) -> np.ndarray:
    """Where sales is the sum of several rows above or below, and over twice that of all others."""
    sums, terms = np.append(0, np.cumsum(sales)), np.append(0, np.cumsum(sales > 0))
    adds_up = np.zeros(len(sales), bool)
    for edge, sign in (slice(-1), -1), (slice(1, None), 1):
        wanted = sums[edge] + sign * sales
        other = np.searchsorted(sums, wanted - 1e-6).clip(max=len(sales))
        adds_up |= (abs(sums[other] - wanted) < 1e-6) & (abs(terms[other] - terms[edge]) >= 5)
    return adds_up & (sales > 2 * sales[~adds_up].max(initial=0))
