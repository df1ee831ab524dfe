"""A learner's results on a track: what `benchmark` returns, and what `results.json` holds."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, Field, computed_field

from agents.trained import read_document
from training.benchmarking.statistics import bootstrap_interval, interquartile_mean
from training.benchmarking.tasks import TRACKS, VERSION
from training.evaluation import Method

REFERENCE = Path(__file__).with_name("reference")


class BenchmarkRun(BaseModel):
    """One run of a learner on one task.

    Attributes:
        task: The task's name.
        seed: The run's seed.
        steps: Those that it took, as a mean over its seats. None if its process was lost.
        score: Its agent's share of the ceiling, or None if the run does not count.
        method: "exact", or "simulated" for an agent with memory.
        stderr: The score's standard error, which is 0 when the method is exact.
        nash_conv: In self-play, what the two seats together would gain by their best responses.
        marks: What it used that a real firm lacks, such as "privileged", "full" or "model".
        seconds: The time that loading and learning took.
        problem: Why the run does not count.
    """

    task: str
    seed: int
    steps: int | None = None
    score: float | None = None
    method: Method | None = None
    stderr: float | None = None
    nash_conv: float | None = None
    marks: list[str] = []
    seconds: float | None = None
    problem: str | None = None


class BenchmarkResults(BaseModel):
    """A learner's runs on a track, with `iqm`, `interval` and `privileged` worked out from them.

    Attributes:
        version: The benchmark's version. Results of different versions cannot be compared.
        package_version: That of duopoly-env.
        learner: The learner's name.
        digests: They identify its code and its data, so that only the same learner resumes.
        track: The track's name.
        seasons: The budget, in full seasons.
        tasks: The names of the tasks.
        seeds: The seeds of each task's runs.
        runs: Those that have ended, by task and then by seed.
    """

    format_version: int = 1
    version: int = VERSION
    package_version: str
    learner: str
    digests: tuple[str, str]
    track: str
    seasons: int
    tasks: list[str] = Field(min_length=1)
    seeds: list[int] = Field(min_length=1)
    runs: list[BenchmarkRun] = []

    def scores(self) -> np.ndarray:
        """By [seed, task], as rliable takes them. A run that does not count is NaN."""
        found = {(run.seed, run.task): run.score for run in self.runs}
        return np.array([[found.get((s, t)) for t in self.tasks] for s in self.seeds], float)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def iqm(self) -> float | None:
        """The interquartile mean of the scores, or None unless every run counts."""
        mean = interquartile_mean(scores := self.scores())
        return None if np.isnan(scores).any() else float(mean)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def interval(self) -> tuple[float, float] | None:
        """Its 95% stratified bootstrap interval, which needs two seeds or more."""
        known = self.iqm is not None and len(self.seeds) > 1
        return bootstrap_interval(self.scores()) if known else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def privileged(self) -> bool:
        """Whether any run has a mark. Such a result is not ranked with the others."""
        return any(run.marks for run in self.runs)

    def rows(self) -> list[dict[str, Any]]:
        """One flat dictionary for each run."""
        shared = self.model_dump(include={"learner", "track", "version", "package_version"})
        return [dict(run) | {"marks": " ".join(run.marks)} | shared for run in self.runs]

    def on_tasks(self, tasks: list[str]) -> Self:
        """The same results, for these tasks only."""
        runs = [run for run in self.runs if run.task in tasks]
        return self.model_copy(update={"tasks": tasks, "runs": runs})


def reference_results(track: str) -> list[BenchmarkResults]:
    """The results that come with the package, for today's version of a track."""
    found = (read_document(path, BenchmarkResults) for path in sorted(REFERENCE.glob(f"{track}/*")))
    return [r for r in found if (r.version, r.seasons) == (VERSION, TRACKS[track].seasons)]
