"""The benchmark: fixed tasks and budgets on which any learning algorithm gets a score."""

from training.benchmarking.harness import benchmark
from training.benchmarking.interface import BenchmarkTask
from training.benchmarking.results import REFERENCE, BenchmarkResults, reference_results
from training.benchmarking.standings import GROUPS, beside_the_reference, findings, ranked
from training.benchmarking.tasks import TRACKS, market_of, rival_of

__all__ = [
    "GROUPS",
    "REFERENCE",
    "TRACKS",
    "BenchmarkResults",
    "BenchmarkTask",
    "benchmark",
    "beside_the_reference",
    "findings",
    "market_of",
    "ranked",
    "reference_results",
    "rival_of",
]
