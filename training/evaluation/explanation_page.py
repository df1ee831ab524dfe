"""An explanation as HTML. It is all text and tables, so that many are quick to make."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from markupsafe import Markup

from training.evaluation.explanation_results import Explanation, Part
from training.pages import render_page

_MOST_COLUMNS, _MOST_ROWS, _MOST_CELLS = 10, 12, 3_000
_LEAST_LEAN = 0.01  # the share of the price by which the better one must differ to get an arrow


def explanation_html(explanation: Explanation, opponent: str = "its opponent") -> Markup:
    """An explanation as a part of a page that extends `page.html`.

    Args:
        explanation: What `explain` returned.
        opponent: What to call the opponent.
    """
    parts, gap = explanation.parts, max(explanation.ceiling - explanation.profit, 0)
    periods, stocks = parts[-1].period + 1, max(part.stock or 1 for part in parts)
    table = _table(parts, math.ceil(periods / _MOST_ROWS), math.ceil(stocks / _MOST_COLUMNS))
    banded = periods > _MOST_ROWS or stocks > _MOST_COLUMNS
    return Markup(
        render_page(
            Path(__file__).with_name("explanation_part.html"),
            explanation=explanation,
            opponent=opponent,
            gap=gap,
            flawless=gap <= 1e-9 * abs(explanation.ceiling),
            unseen=max(gap - sum(part.avoidable for part in parts), 0),
            table=table,
            full_table=_table(parts, 1, 1) if banded and periods * stocks <= _MOST_CELLS else None,
            money=_money_format(gap),
            cost=_money_format(max((mistake.cost for mistake in explanation.mistakes), default=0)),
        )
    )


def explanation_page(explanation: Explanation, agent: str, opponent: str) -> str:
    """An explanation as a page of its own."""
    part = explanation_html(explanation, opponent)
    return render_page(Path(__file__).with_name("explanation_page.html"), agent=agent, part=part)


class _LossCell(NamedTuple):
    """Some parts together. The prices are means, weighted by the chances."""

    loss: float
    price: float
    better_price: float

    @property
    def arrow(self) -> str:
        lean = self.better_price / self.price - 1
        return "" if abs(lean) < _LEAST_LEAN else "▲" if lean > 0 else "▼"


class _LossTable(NamedTuple):
    """Losses by a band of periods and a band of stocks. A cell that cannot occur is None."""

    stocks: list[str]
    rows: list[tuple[str, list[_LossCell | None], float]]
    totals: list[float]
    largest: float
    money: str


def _table(parts: Sequence[Part], periods_a_row: int, stocks_a_column: int) -> _LossTable:
    grouped = defaultdict[tuple[int, int], list[Part]](list)
    for part in parts:
        key = part.period // periods_a_row, ((part.stock or 1) - 1) // stocks_a_column
        grouped[key].append(part)
    cells = {key: _cell(group) for key, group in grouped.items()}
    rows, columns = (sorted(set(keys)) for keys in zip(*cells, strict=True))
    by_row = [[p for c in columns for p in grouped[r, c]] for r in rows]
    by_column = [[p for r in rows for p in grouped[r, c]] for c in columns]
    largest = max(cell.loss for cell in cells.values())
    return _LossTable(
        stocks=[_span(part.stock for part in group) for group in by_column],
        rows=[
            (_span(p.period for p in group), [cells.get((r, c)) for c in columns], _loss(group))
            for r, group in zip(rows, by_row, strict=True)
        ],
        totals=[_loss(group) for group in by_column],
        largest=largest,
        money=_money_format(largest),
    )


def _cell(parts: Sequence[Part]) -> _LossCell:
    chance = sum(part.chance for part in parts)
    price = sum(part.chance / chance * part.price for part in parts)
    better_price = sum(part.chance / chance * part.better_price for part in parts)
    return _LossCell(_loss(parts), price, better_price)


def _loss(parts: Iterable[Part]) -> float:
    return sum(part.loss for part in parts)


def _span(numbers: Iterable[int | None]) -> str:
    if not (known := [number for number in numbers if number is not None]):
        return "unlimited"
    return "–".join(map(str, dict.fromkeys((min(known), max(known)))))


def _money_format(largest: float) -> str:
    """A format that shows the largest of some amounts to three figures."""
    decimals = 2 - math.floor(math.log10(largest)) if largest > 1e-9 else 2
    return f"{{:z,.{min(max(decimals, 0), 6)}f}}"
