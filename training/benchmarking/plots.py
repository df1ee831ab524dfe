"""Pictures of results side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from training.benchmarking.results import BenchmarkResults
from training.benchmarking.standings import FLOOR, ResultLine, is_yardstick
from training.benchmarking.statistics import performance_profile
from training.benchmarking.tasks import ONLINE
from training.plotting import new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINES = "-", "--", ":"  # by group
_COLORS = "C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9"  # grey is the yardsticks'
_LEGEND: dict[str, Any] = {"loc": "outside right upper", "frameon": False}


def mean_curve(results: BenchmarkResults) -> np.ndarray | None:
    """By [stretch]: the seasons so far, and the mean share. None unless every run has a curve."""
    curves = [run.curve for run in results.runs]
    return np.mean(curves, axis=0) if results.mean is not None and all(curves) else None


def curves_figure(lines: Sequence[ResultLine], own: BenchmarkResults) -> "Figure | None":
    """What was earned when, if any result has curves."""
    if not _have_curves(lines):
        return None
    figure, [[axes]] = new_figure(9.5, 4.6)
    _draw_curves(axes, lines, own)
    figure.legend(**_LEGEND)
    return figure


def profile_figure(lines: Sequence[ResultLine], own: BenchmarkResults) -> "Figure | None":
    """For each score, the share of runs above it, if any result has a score."""
    if not (scored := [line for line in lines if line.results.mean is not None]):
        return None
    figure, [[axes]] = new_figure(9.5, 4.2)
    lowest = min(line.results.scores().min() for line in scored)
    thresholds = np.linspace(max(min(lowest, 0.9), 0) - 0.02, 1, 500)
    for line in scored:
        shares = performance_profile(line.results.scores(), thresholds)
        axes.plot(100 * thresholds, 100 * shares, **_style(line, lines, own))
    axes.set(xlabel="share of the ceiling, %", ylabel="runs that score more, %")
    figure.legend(**_LEGEND)
    return figure


def comparison_figure(lines: Sequence[ResultLine]) -> "Figure":
    """The scores with their intervals and their worst tasks, and beside them any curves."""
    scored = [line for line in lines if line.results.headline is not None]
    columns = 1 + _have_curves(lines)
    figure, [panels] = new_figure(6 * columns, max(4, 0.35 * len(scored)), columns=columns)
    for place, line in enumerate(scored):
        results, color = line.results, _style(line, lines, None)["color"]
        if results.interval:
            panels[0].hlines(place, *np.multiply(100, results.interval), color=color, linewidth=2)
        for share, marker in (results.headline, "o"), (results.worst, "x"):
            panels[0].plot(100 * (share or 0), place, marker, color=color)
    score = "mean earned" if lines[0].results.track == ONLINE else "interquartile mean"
    panels[0].set_yticks(range(len(scored)), [plain(line.name) for line in scored])
    panels[0].set(xlabel=f"share of the ceiling, %:  ● {score},  × worst task")
    panels[0].invert_yaxis()
    if columns > 1:
        _draw_curves(panels[1], lines, None)
        panels[1].legend(frameon=False, fontsize="small")
    figure.suptitle(lines[0].results.track)
    return figure


def _have_curves(lines: Sequence[ResultLine]) -> bool:
    return any(mean_curve(line.results) is not None for line in lines)


def _draw_curves(axes: "Axes", lines: Sequence[ResultLine], own: BenchmarkResults | None) -> None:
    for line in lines:
        if is_yardstick(line) and line.results.mean is not None:
            axes.axhline(100 * line.results.mean, **_style(line, lines, own))
        elif (curve := mean_curve(line.results)) is not None:
            axes.plot(curve[:, 0], 100 * curve[:, 1], **_style(line, lines, own))
    axes.set(xscale="log", xlabel="seasons played", ylabel="share of the ceiling earned, %")
    axes.xaxis.set_major_formatter("{x:,.0f}")


def _style(
    line: ResultLine, lines: Sequence[ResultLine], own: BenchmarkResults | None
) -> dict[str, Any]:
    """A result looks the same in every picture."""
    style = {"label": plain(line.name), "linestyle": _LINES[line.group]}
    if line.results is own:
        return style | {"color": "black", "linewidth": 2.5, "zorder": 3}
    if is_yardstick(line):
        return style | {"color": "grey", "linestyle": "-." if line.name == FLOOR else ":"}
    others = [one for one in lines if one.results is not own and not is_yardstick(one)]
    place = next(index for index, one in enumerate(others) if one is line)
    return style | {"color": _COLORS[place % len(_COLORS)]}
