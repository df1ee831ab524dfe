"""The picture of a sweep."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from training.plotting import new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES, _MOST_SEATS = 20, 4

Row = Mapping[str, Any]


def sweep_figure(rows: Sequence[Row], keys: Sequence[str], agents: Sequence[str]) -> "Figure":
    """Each seat's profit by the key that has the most values, with a line for the other keys'."""
    across = max(keys, key=lambda key: len({row[key] for row in rows}))
    lines = defaultdict[str, list[Row]](list)
    for row in rows:
        lines[", ".join(f"{key} = {row[key]}" for key in keys if key != across)].append(row)
    values = list(dict.fromkeys(row[across] for row in rows))
    numeric = not any(isinstance(value, str) for value in values)
    place = {value: value if numeric else index for index, value in enumerate(values)}

    agents = agents[:_MOST_SEATS]
    width = 3.6 * len(agents) + (2 if len(lines) > 1 else 0.5)
    figure, grid = new_figure(width, 4.2, columns=len(agents), sharey=True)
    for seat, axes in enumerate(grid[0]):
        for number, (label, line) in enumerate(list(lines.items())[:_MOST_LINES]):
            line = sorted(line, key=lambda row: place[row[across]])
            profit, stderr = (
                np.array([row[f"{name}_{seat}"] for row in line], float)
                for name in ("profit", "stderr")
            )
            axes.errorbar(
                [place[row[across]] for row in line],
                profit,
                1.96 * stderr if (stderr > 0).any() else None,
                fmt="o-" if number < 10 else "s--",
                markersize=4,
                label=plain(label, 48),
            )
        axes.set(xlabel=across, title=f"{plain(agents[seat])} in seat {seat}")
        if not numeric:
            axes.set_xticks(list(place.values()), [plain(str(value), 16) for value in values])
        elif all(isinstance(value, int) for value in values):
            axes.locator_params("x", integer=True)
    simulated = any(row["method"] == "simulated" for row in rows)
    grid[0, 0].set(ylabel="mean profit" + (", with 95% intervals" if simulated else ""))
    if len(lines) > 1:
        title = f"{_MOST_LINES} of {len(lines)} lines" if len(lines) > _MOST_LINES else None
        entries = grid[0, 0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside right center", title=title, fontsize="small")
    return figure
