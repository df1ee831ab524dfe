"""Pictures of a study: its profits over time, and the answers to forced prices."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from training.cotraining.results import CotrainingResults, MeanOverRuns, Yardsticks
from training.plotting import new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def profits_figure(results: CotrainingResults) -> "Figure":
    """The profits over the course of learning, and their spread at its end."""
    figure, grid = new_figure(9.5, 4.4, columns=2, sharey=True, width_ratios=[4, 1])
    over_time, at_the_end = grid[0]
    _draw_learning(over_time, results)
    draw_yardsticks(at_the_end, results.benchmarks, labelled=False)
    finals = [sum(run.profit_per_period) / 2 for run in results.runs]
    low, high = over_time.get_ylim()
    bins = np.linspace(min(low, *finals), max(high, *finals), 41)
    at_the_end.hist(finals, bins, orientation="horizontal", color="C7")
    at_the_end.set(xlabel="runs, at the end")
    at_the_end.locator_params(axis="x", integer=True, nbins=3)
    figure.legend(loc="outside lower center", ncols=4, fontsize="small", frameon=False)
    return figure


def study_figure(results: CotrainingResults) -> "Figure":
    """For a paper: the learning curve, and both firms' prices around each seat's forced cut."""
    figure, grid = new_figure(12, 4.2, columns=3, width_ratios=[4, 3, 3])
    over_time, *after_cuts = grid[0]
    _draw_learning(over_time, results)
    over_time.set_title("Learning", fontsize="medium")
    after_cuts[1].sharey(after_cuts[0])
    for seat, axes in enumerate(after_cuts):
        draw_cut(axes, results, seat)
        axes.set_title(f"Seat {seat} is made to cut its price", fontsize="medium")
    for axes in grid[0]:
        legend_below(axes)
    return figure


def legend_below(axes: Any) -> None:
    """Put the legend where it hides no line."""
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.18)}
    axes.legend(**place, ncols=2, fontsize="small", frameon=False)


def draw_cut(axes: Any, results: CotrainingResults, seat: int) -> None:
    """Draw both firms' mean prices around a seat's cut, between competition's and the cartel's."""
    [test] = (t for t in results.punishment if (t.seat, t.direction) == (seat, "cut"))
    offsets = results.market.offsets
    for firm, prices in enumerate(test.prices or ()):
        later = offsets[firm] - offsets[seat] - test.period
        known = {at + later: price for at, price in zip(test.periods, prices, strict=True) if price}
        label = f"seat {firm}, {'forced' if firm == seat else 'its rival'}"
        _draw_estimates(axes, list(known), list(known.values()), label, f"C{firm}")
    marks = results.benchmarks
    for name, price, style, colour in (
        ("cartel's price", marks.cartel_price, "--", "C3"),
        ("competitive price", marks.competitive_price, "-.", "C2"),
    ):
        if price is not None:
            axes.axhline(price, ls=style, lw=1.2, color=colour, label=name)
    axes.set(xlabel="periods after the cut", ylabel="mean price")
    axes.locator_params(axis="x", integer=True)


def _draw_learning(axes: Any, results: CotrainingResults) -> None:
    label = "mean of both firms" + ", 95% interval" * (len(results.runs) > 1)
    draw_curve(axes, results, label, "black")
    steps = [point.steps for point in results.curve]
    for seat, learner in enumerate(results.learners):
        means = [point.profit_per_period[seat].mean for point in results.curve]
        axes.plot(steps, means, lw=1, color=f"C{seat}", label=f"seat {seat}, {plain(learner)}")
    if len(results.runs) > 1:
        low, high = np.transpose([point.middle for point in results.curve])
        axes.fill_between(steps, low, high, color="C9", alpha=0.15, lw=0, label="80% of runs")
    draw_yardsticks(axes, results.benchmarks)


def draw_curve(axes: Any, results: CotrainingResults, label: str, colour: str) -> None:
    """Draw the mean profit of both firms over the course of learning, with its interval."""
    from matplotlib.ticker import EngFormatter

    steps = [point.steps for point in results.curve]
    _draw_estimates(axes, steps, [point.both for point in results.curve], label, colour)
    axes.set(xlabel="moves of each learner", ylabel="profit a firm and period")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def draw_yardsticks(axes: Any, marks: Yardsticks, labelled: bool = True) -> None:
    """Draw a level line for each yardstick that is known."""
    for name, profit, style, colour in (
        ("cartel", marks.cartel, "--", "C3"),
        (*marks.competition, "-.", "C2"),
        ("equilibrium under hidden stock", marks.equilibrium, "-.", "C4"),
        ("random pricing", marks.random, ":", "C5"),
    ):
        if profit is not None:
            axes.axhline(profit, ls=style, lw=1.2, color=colour, label=name if labelled else None)


def answers_figure(results: CotrainingResults) -> "Figure":
    """How far a forced cut and a forced rise move both firms' prices, for each forced seat."""
    figure, grid = new_figure(9.5, 5.6, rows=2, columns=2, sharex=True, sharey=True)
    for axes, test in zip(grid.flat, results.punishment, strict=True):
        for seat, label in (test.seat, "forced firm"), (1 - test.seat, "rival"):
            times = np.add(test.periods, results.market.offsets[seat])
            colour = "C1" if seat == test.seat else "C0"
            _draw_estimates(axes, times.tolist(), test.price_change[seat], label, colour)
            if test.fk and seat != test.seat:
                axes.plot(times, test.fk.price_change[seat], ":", color="C2", label="rival, if FK")
        axes.axhline(0, lw=0.8, color="grey")
        axes.set_title(f"Seat {test.seat}: a forced {test.direction}", fontsize="medium")
    for index in range(2):
        grid[1, index].set(xlabel="time of the move")
        grid[index, 0].set(ylabel="change of the mean price")
    entries = grid[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, fontsize="small", frameon=False)
    return figure


def _draw_estimates(
    axes: Any, places: Sequence[float], estimates: Sequence[MeanOverRuns], label: str, colour: str
) -> None:
    axes.plot(places, [estimate.mean for estimate in estimates], ".-", color=colour, label=label)
    if intervals := [estimate.interval for estimate in estimates if estimate.interval]:
        axes.fill_between(places, *np.transpose(intervals), color=colour, alpha=0.22, lw=0)
