"""A benchmark's `report.html`: one page that needs no other file and no network."""

from pathlib import Path

from training.benchmarking.plots import curves_figure, profile_figure
from training.benchmarking.results import BenchmarkResults
from training.benchmarking.standings import (
    GROUPS,
    beside_the_reference,
    columns,
    findings,
    interval_note,
    is_yardstick,
    option_notes,
    task_rows,
)
from training.pages import render_page
from training.plotting import as_data_uri


def render_report(results: BenchmarkResults) -> str:
    """The page's text."""
    lines = beside_the_reference(results)
    learners = [line for line in lines if not is_yardstick(line)]
    learners.sort(key=lambda line: line.results is not results)
    curves, profile = curves_figure(lines, results), profile_figure(lines, results)
    return render_page(
        Path(__file__).with_name("report.html"),
        results=results,
        findings=findings(results),
        groups=GROUPS,
        columns=columns(results.track),
        lines=lines,
        meaning=interval_note(results),
        options=option_notes(lines),
        learners=learners,
        task_rows=task_rows([line.results for line in learners]),
        curves=curves and as_data_uri(curves),
        profile=profile and as_data_uri(profile),
    )
