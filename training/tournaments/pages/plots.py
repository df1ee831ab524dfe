"""The pictures in a tournament's report."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from training.plotting import new_figure, plain
from training.tournaments.entries.course_sites import short_label
from training.tournaments.results import Match

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 4


def shade(value: float, least: float, most: float) -> str:
    """The style of a heat map's cell: darker for more."""
    from matplotlib import colormaps, colors

    depth = 0.05 + 0.8 * ((value - least) / (most - least) if most > least else 0.5)
    background = colors.to_hex(colormaps["Blues"](depth))
    return f"background: {background}; color: {'#fff' if depth > 0.6 else '#1c2430'}"


def distributions_figure(labels: Sequence[str], matches: Sequence[Match]) -> "Figure":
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


def _panels(labels: Sequence[str], across: str, up: str) -> tuple["Figure", dict]:
    rows = -(-len(labels) // _COLUMNS)
    columns = -(-len(labels) // rows)
    size = 0.6 + 2.8 * columns, 0.4 + 2.2 * rows
    figure, grid = new_figure(*size, rows, columns, sharex=True, sharey=True)
    for spare in grid.flat[len(labels) :]:
        spare.remove()
    panels = dict(zip(labels, grid.flat, strict=False))
    for label, axes in panels.items():
        axes.set_title(plain(short_label(label), 26), fontsize="medium")
        axes.tick_params(labelbottom=True)
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(up, fontsize="medium")
    return figure, panels
