"""The benchmark: fixed tasks and budgets on which any learning algorithm gets a score."""

from training.benchmarking.bounds import solve_bounds
from training.benchmarking.comparing import Comparison, compare, load_benchmark
from training.benchmarking.harness import benchmark
from training.benchmarking.interface import BenchmarkTask, definition_of
from training.benchmarking.results import (
    REFERENCE,
    BenchmarkResults,
    ShippedBounds,
    reference_results,
)
from training.benchmarking.standings import (
    GROUPS,
    beside_the_reference,
    columns,
    findings,
    interval_note,
    is_yardstick,
    option_notes,
    percent,
    ranked,
    task_rows,
)
from training.benchmarking.tasks import TRACKS, task_named

__all__ = [
    "GROUPS",
    "REFERENCE",
    "TRACKS",
    "BenchmarkResults",
    "BenchmarkTask",
    "Comparison",
    "ShippedBounds",
    "benchmark",
    "beside_the_reference",
    "columns",
    "compare",
    "definition_of",
    "findings",
    "interval_note",
    "is_yardstick",
    "load_benchmark",
    "option_notes",
    "percent",
    "ranked",
    "reference_results",
    "solve_bounds",
    "task_named",
    "task_rows",
]
