"""A picture of fitted against observed sales."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from training.fitting.sales_log import SalesLog
from training.plotting import new_figure, save

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_GROUPS = 60


def plot_fit(log: SalesLog, expected: np.ndarray, kind: str, path: Path) -> None:
    """Compare mean sales in groups of rows: by fitted sales, by each price, and by period."""
    figure, grid = new_figure(10, 7, rows=2, columns=2)
    figure.suptitle(
        f"Fitted {kind} demand and observed sales: means of similar rows, ± 2 standard errors"
    )
    groups = int(np.clip(len(expected) // 15, 4, 20))
    panels = {
        "fitted sales a period": (expected / log.duration, groups),
        "own price": (log.price, groups),
        "rival's price (0 is no offer)": (log.rival_price, groups),
        "period": (np.floor(log.start), _MOST_GROUPS),
    }
    for axes, (label, (along, most)) in zip(grid.flat, panels.items(), strict=True):
        _draw(axes, log, expected, along, most)
        axes.set(xlabel=label, ylabel="sales a period")
        axes.set_ylim(bottom=0)
    grid[0, 0].legend(loc="upper left")
    save(figure, path)


def _draw(axes: "Axes", log: SalesLog, expected: np.ndarray, along: np.ndarray, most: int) -> None:
    edges = np.unique(along)
    if len(edges) > most:
        edges = np.quantile(along, np.arange(most) / most, method="lower")
        edges = np.append(edges, along[along > 0].min())  # keeps "no offer" apart
    group = np.unique(np.searchsorted(np.sort(edges), along, "right"), return_inverse=True)[1]
    duration = np.bincount(group, log.duration)
    place, observed, fitted = (
        np.bincount(group, amount) / duration
        for amount in (along * log.duration, log.sales, expected)
    )
    error = np.sqrt(np.bincount(group, (log.sales - expected) ** 2)) / duration
    axes.errorbar(place, observed, 2 * error, fmt="o", ms=4, lw=0.8, label="observed")
    axes.plot(place, fitted, ".-", ms=3, label="fitted", zorder=3)
