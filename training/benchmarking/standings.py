"""Results side by side, in the words that the terminal, the report and the manual share."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from training.benchmarking.results import BenchmarkResults, reference_results
from training.benchmarking.tasks import TRACKS

GROUPS = "Learners that see what a firm sees", "Privileged learners", "Told the model"


class ResultLine(NamedTuple):
    """A result's line in a table. `group` is an index into `GROUPS`."""

    results: BenchmarkResults
    group: int
    headline: str
    by_task: list[str]


def result_line(results: BenchmarkResults) -> ResultLine:
    """A task's figure is the mean over the seeds, if all of its runs count."""
    told = any("model" in run.marks for run in results.runs)
    by_task = ["–" if np.isnan(mean) else f"{mean:.1%}" for mean in results.scores().mean(axis=0)]
    headline = "–" if results.iqm is None else f"{results.iqm:.1%}"
    if interval := results.interval:
        headline += f" ({100 * interval[0]:.1f} to {100 * interval[1]:.1f})"
    return ResultLine(results, 2 if told else int(results.privileged), headline, by_task)


def ranked(results: Iterable[BenchmarkResults]) -> list[ResultLine]:
    """By group, and within each group from the best down."""
    return sorted(map(result_line, results), key=lambda one: (one.group, -(one.results.iqm or 0)))


def beside_the_reference(results: BenchmarkResults) -> list[ResultLine]:
    """A result among the reference results on the same tasks, if they had the same budget."""
    comparable = results.seasons == TRACKS[results.track].seasons
    others = reference_results(results.track) if comparable else []
    return ranked([results, *(other.on_tasks(results.tasks) for other in others)])


def findings(results: BenchmarkResults) -> list[str]:
    """The headline, and all that qualifies it."""
    planned, track = len(results.tasks) * len(results.seeds), TRACKS[results.track]
    if results.iqm is None:
        lost = int(np.isnan(results.scores()).sum())
        lines = [f"No score on {track.name}: {lost} of {planned} runs do not count."]
    else:
        over = "of one seed, which gives no interval"
        if results.interval:
            over = f"of {planned} runs, with its 95% interval"
        lines = [f"{result_line(results).headline} on {track.name}: the interquartile mean {over}."]
    if len(results.tasks) < len(track.tasks):
        lines.append(
            f"This is for {len(results.tasks)} of the track's {len(track.tasks)} tasks, and is "
            "not to be quoted as its score."
        )
    if marks := sorted({mark for run in results.runs for mark in run.marks}):
        lines.append(
            f"It is marked as privileged ({', '.join(marks)}), and is not ranked with learners "
            "that see only what a firm sees."
        )
    if errors := [run.stderr or 0 for run in results.runs if run.method == "simulated"]:
        lines.append(
            f"{len(errors)} of the scores are simulated, with standard errors of up to "
            f"{100 * max(errors):.2f} points."
        )
    failed: dict[str, list[str]] = {}
    for run in results.runs:
        if run.problem:
            failed.setdefault(run.problem, []).append(f"{run.task}, seed {run.seed}")
    for problem, (first, *others) in failed.items():
        lines.append(f"{first}{f', and {len(others)} more' if others else ''}: {problem}")
    return lines
