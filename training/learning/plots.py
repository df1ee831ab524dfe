"""A learning curve."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from training.learning.results import TrainingEvaluation
from training.plotting import new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def learning_figure(
    curve: Sequence[TrainingEvaluation],
    baselines: Mapping[str, float],
    equilibrium_nash_conv: float | None,
    title: str,
) -> "Figure":
    """The profit beside the baselines' and the ceiling, and below it self-play's measures."""
    if len(curve) > 2:  # the untrained agent would flatten the rest
        curve = curve[1:]
    measures = {"nash_conv": "NashConv", "collusion_index": "collusion index"}
    measures = {key: name for key, name in measures.items() if getattr(curve[-1], key) is not None}
    heights = [2, *[1] * len(measures)]
    figure, grid = new_figure(
        7.5, 2.4 + sum(heights), len(heights), sharex=True, height_ratios=heights
    )
    steps, top = [found.steps / 1e6 for found in curve], grid[0, 0]

    errors = [1.96 * found.stderr for found in curve]
    label = "agent (exact)" if curve[-1].method == "exact" else "agent (simulated, 95%)"
    top.errorbar(
        steps, [r.profit for r in curve], errors if any(errors) else None, fmt="o-", label=label
    )
    if curve[-1].ceiling is not None:
        top.axhline(curve[-1].ceiling, color="black", label="ceiling")
    for colour, (name, profit) in enumerate(baselines.items(), start=1):
        top.axhline(profit, linestyle="--", color=f"C{colour}", label=name.upper())
    top.set(ylabel="mean profit", title=plain(title, 70))
    for axes, (key, name) in zip(grid[1:, 0], measures.items(), strict=True):
        axes.plot(steps, [getattr(found, key) for found in curve], "o-")
        axes.set(ylabel=name)
        if key == "nash_conv" and equilibrium_nash_conv is not None:
            label = "equilibrium under\nhidden stock"
            axes.axhline(equilibrium_nash_conv, linestyle="-.", color="C4", label=label)
    grid[-1, 0].set(xlabel="million steps")
    figure.legend(loc="outside right upper", fontsize="small")
    return figure
