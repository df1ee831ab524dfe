"""A benchmark's `report.html`: one page that needs no other file and no network."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from training.benchmarking.results import BenchmarkResults
from training.benchmarking.standings import GROUPS, ResultLine, beside_the_reference, findings
from training.benchmarking.statistics import performance_profile
from training.pages import render_page
from training.plotting import as_data_uri, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINES = "-", "--", ":"  # by group


def render_report(results: BenchmarkResults) -> str:
    """The page's text."""
    standings = beside_the_reference(results)
    complete = [one for one in standings if one.results.iqm is not None]
    return render_page(
        Path(__file__).with_name("report.html"),
        results=results,
        findings=findings(results),
        groups=GROUPS,
        standings=standings,
        profile=complete and as_data_uri(_profile_figure(complete, results)),
    )


def _profile_figure(standings: Sequence[ResultLine], own: BenchmarkResults) -> "Figure":
    figure, [[axes]] = new_figure(9.5, 4.2)
    lowest = min(one.results.scores().min() for one in standings)
    thresholds = np.linspace(min(lowest, 0.9) - 0.02, 1, 500)
    for one in standings:
        shares = performance_profile(one.results.scores(), thresholds)
        style = {"color": "black", "linewidth": 2.5, "zorder": 3} if one.results is own else {}
        label = plain(one.results.learner) + " (this result)" * (one.results is own)
        axes.plot(100 * thresholds, 100 * shares, _LINES[one.group], label=label, **style)
    axes.set(xlabel="share of the ceiling, %", ylabel="runs that score more, %")
    figure.legend(loc="outside right upper", frameon=False)
    return figure
