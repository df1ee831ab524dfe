"""The pictures of a tournament."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from duopoly_env.markets import Market
from training.plotting import new_figure, wrapped
from training.tournaments.entries.course_sites import short_label
from training.tournaments.markets import differences
from training.tournaments.ranking import MatchResult, Standing, money_form

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 4
_BESIDE = {"textcoords": "offset points", "fontsize": "small"}


def shade(value: float, least: float, most: float) -> str:
    """The style of a heat map's cell: darker for more."""
    from matplotlib import colormaps, colors

    depth = 0.05 + 0.8 * ((value - least) / (most - least) if most > least else 0.5)
    background = colors.to_hex(colormaps["Blues"](depth))
    return f"background: {background}; color: {'#fff' if depth > 0.6 else '#1c2430'}"


def ranking_figure(
    overall: Sequence[Standing],
    rankings: Mapping[str, Sequence[Standing]],
    markets: Mapping[str, Market],
) -> "Figure":
    """A panel for each market, with the entrants in their overall order."""
    labels = [wrapped(short_label(row.agent), 32) + " *" * row.sees_rival_stock for row in overall]
    rows, columns = _grid(len(rankings))
    line = 0.14 + 0.18 * max(label.count("\n") + 1 for label in labels)  # inches for an entrant
    width = 0.08 * min(max(map(len, labels)), 32) + max(3 * columns, 5)
    figure, grid = new_figure(width, 0.5 + rows * (0.7 + line * len(labels)), rows, columns)
    for spare in grid.flat[len(rankings) :]:
        spare.remove()
    places, unlike = {row.agent: place for place, row in enumerate(overall)}, differences(markets)
    tops = [abs(ranking[0].profit) for ranking in rankings.values()]
    for number, ((name, ranking), axes) in enumerate(
        zip(rankings.items(), grid.flat, strict=False)
    ):
        for row in ranking:
            low, high = row.interval
            axes.plot([low, high], [places[row.agent]] * 2, color="C0")
            axes.plot(row.profit, places[row.agent], "o", color="C1" if row.rank == 1 else "C0")
            figures = f"{row.profit:{money_form(ranking)}}"
            axes.annotate(figures, (high, places[row.agent]), (6, -3), **_BESIDE)
        axes.set_yticks(range(len(labels)), labels)
        axes.tick_params(labelleft=number % columns == 0)
        axes.set_ylim(len(labels) - 0.5, -0.5)
        axes.locator_params(axis="x", nbins=4)
        if len(rankings) > 1:
            unnamed = unlike[name] and name == f"market {number + 1}"
            title = f"{name}: {unlike[name]}" if unnamed else name
            axes.set_title(wrapped(title, 32), fontsize="medium")
    alike = max(tops) <= 3 * min(tops)  # on one scale, a much poorer market would show nothing
    spans = np.array([axes.get_xlim() for axes in figure.axes])
    for axes, span in zip(figure.axes, spans, strict=True):
        low, high = (spans.min(), spans.max()) if alike else span
        axes.set_xlim(low, high + 0.25 * (high - low))
    title = "Mean profit of a season"
    title += ", with its 95% interval" * any(row.method != "exact" for row in overall)
    title += "\n* sees the rival's stock" * any(row.sees_rival_stock for row in overall)
    figure.supxlabel(title, fontsize="medium")
    return figure


def distributions_figure(labels: Sequence[str], matches: Sequence[MatchResult]) -> "Figure":
    """Each entrant's profits in one market."""
    figure, panels = _panels(labels, "a season's profit", "part of the seasons")
    for label, axes in panels.items():
        seats = [(m, seat) for m in matches for seat in range(2) if m.agents[seat] == label]
        parts = np.mean([np.divide(m.histogram[s], sum(m.histogram[s])) for m, s in seats], axis=0)
        axes.stairs(parts, np.linspace(*matches[0].profit_range, len(parts) + 1), fill=True)
        axes.axvline(np.mean([m.outcome.profit[s] for m, s in seats]), color="black", linewidth=1)
    return figure


def responses_figure(
    prices: Sequence[float], responses: Mapping[str, Sequence[float | None]]
) -> "Figure":
    """Each entrant's mean price by its rival's."""
    figure, panels = _panels(list(responses), "rival's price", "mean price")
    for label, axes in panels.items():
        axes.plot(prices, prices, ":", color="grey")
        axes.plot(prices, np.array(responses[label], float), ".-", markersize=4)
    return figure


def _grid(panels: int) -> tuple[int, int]:
    rows = -(-panels // _COLUMNS)
    return rows, -(-panels // rows)


def _panels(labels: Sequence[str], across: str, up: str) -> tuple["Figure", dict]:
    rows, columns = _grid(len(labels))
    size = 0.6 + 2.8 * columns, 0.4 + 2.4 * rows
    figure, grid = new_figure(*size, rows, columns, sharex=True, sharey=True)
    for spare in grid.flat[len(labels) :]:
        spare.remove()
    panels = dict(zip(labels, grid.flat, strict=False))
    for label, axes in panels.items():
        axes.set_title(wrapped(short_label(label), 28), fontsize="medium")
        axes.tick_params(labelbottom=True)
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(up, fontsize="medium")
    return figure, panels
