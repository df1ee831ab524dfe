"""A learner's results on a track: what `benchmark` returns, and what `results.json` holds."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, computed_field, model_validator

from agents.trained import Keys, migration, read_document
from training.benchmarking.bounds import TaskBounds
from training.benchmarking.inputs import LearnerFiles
from training.benchmarking.statistics import bootstrap_interval, interquartile_mean
from training.benchmarking.tasks import ONLINE, TRACKS
from training.evaluation import Method, interval

REFERENCE = Path(__file__).with_name("reference")

Measure = Literal["score", "earned", "final"]


class BenchmarkRun(BaseModel):
    """One run of a learner on one task. Its figures are shares of the ceiling.

    Attributes:
        task: The task's name.
        seed: The run's seed.
        steps: Those that it took, as a mean over its seats. None if its process was lost.
        score: `earned` on the track online, and else `final`. None if the run does not count.
        method: How `final` was found: "exact", or "simulated" for an agent with memory.
        stderr: The standard error of `final`, which is 0 when the method is exact.
        nash_conv: In self-play, what the two seats together would gain by their best responses.
        marks: What it used that a real firm lacks, such as "privileged", "full" or "model".
        seconds: The time that loading and learning took.
        problem: Why the run does not count.
        earned: What it earned while it learned, if it had a fixed rival.
        final: What the agent that it returned earns.
        curve: For each stretch of seasons, the seasons up to its end, and what it earned in it.
        cut_short: How many of the track's seasons a reset ended early. They earn nothing more.
        missing: How many of them it did not finish. Each counts as one of its last agent's.
        note: Why the method is not exact, and anything else that the user should know.
        agent: Where its agent is kept, within the results' folder.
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
    earned: float | None = None
    final: float | None = None
    curve: list[tuple[int, float]] = []
    cut_short: int | None = None
    missing: int | None = None
    note: str | None = None
    agent: str | None = None

    @model_validator(mode="after")
    def _final_is_the_score_of_old(self) -> Self:
        if self.final is None:
            self.final = self.score
        return self

    def lost(self, problem: str) -> "BenchmarkRun":
        """The same run, as one that does not count."""
        kept = self.model_dump(include={"task", "seed", "steps", "marks", "seconds"})
        return BenchmarkRun(**kept, problem=problem)


class BenchmarkResults(BaseModel):
    """A learner's runs on a track, with `mean`, `iqm` and more worked out from them.

    Attributes:
        version: The track's version. Results of different versions cannot be compared.
        package_version: That of duopoly-env.
        learner: The learner's name.
        spec: For a reference result, how its learner was given, with any options.
        digests: They identify its code and its data, so that only the same learner resumes.
        files: What a user's learner has read and written, for the same purpose.
        pretrained: Whether it was declared to have learnt from other scenarios before.
        track: The track's name.
        seasons: The budget, in full seasons.
        tasks: The names of the tasks.
        own_tasks: For each of them that the user made, a digest of its market and its rival.
        bounds: Each task's `ceiling`, `floor` and `limit`, if it has a rival.
        seeds: The seeds of each task's runs.
        runs: Those that have ended, by task and then by seed.
    """

    format_version: int = 2
    version: int = 1
    package_version: str
    learner: str
    spec: str | None = None
    digests: tuple[str, str]
    files: LearnerFiles | None = None
    pretrained: bool = False
    track: str
    seasons: int
    tasks: list[str] = Field(min_length=1)
    own_tasks: dict[str, str] = {}
    bounds: dict[str, TaskBounds] = {}
    seeds: list[int] = Field(min_length=1)
    runs: list[BenchmarkRun] = []

    def scores(self, measure: Measure = "score") -> np.ndarray:
        """By [seed, task], as rliable takes them. A run that does not count is NaN.

        Args:
            measure: "score", "earned" or "final".
        """
        found = {(run.seed, run.task): getattr(run, measure) for run in self.runs}
        return np.array([[found.get((s, t)) for t in self.tasks] for s in self.seeds], float)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def iqm(self) -> float | None:
        """The interquartile mean of the scores, or None unless every run counts."""
        return None if self.mean is None else float(interquartile_mean(self.scores()))

    @computed_field  # type: ignore[prop-decorator]
    @property
    def mean(self) -> float | None:
        """The mean of the scores, or None unless every run counts."""
        return known(self.scores().mean())

    @computed_field  # type: ignore[prop-decorator]
    @property
    def worst(self) -> float | None:
        """The lowest of the tasks' mean scores, or None unless every run counts."""
        return known(self.scores().mean(axis=0).min())

    @property
    def headline(self) -> float | None:
        """The track's score: `mean` on the track online, and else `iqm`."""
        return self.mean if self.track == ONLINE else self.iqm

    @computed_field  # type: ignore[prop-decorator]
    @property
    def interval(self) -> tuple[float, float] | None:
        """The headline's 95% interval over seeds, which needs two seeds or more.

        For a mean, it is Student's, over the seeds' means. For an interquartile mean, it is a
        stratified bootstrap, which is too narrow with few seeds.
        """
        if self.mean is None or len(self.seeds) < 2:
            return None
        if self.track == ONLINE:
            return interval(self.mean, self.scores().mean(axis=1))
        return bootstrap_interval(self.scores())

    @computed_field  # type: ignore[prop-decorator]
    @property
    def privileged(self) -> bool:
        """Whether any run has a mark. Such a result is not ranked with the others."""
        return any(run.marks for run in self.runs)

    def rows(self) -> list[dict[str, Any]]:
        """One flat dictionary for each run, with its task's floor and limit, and no curve."""
        about = {"learner", "track", "version", "package_version", "pretrained"}
        bounds = {task: dict(bounds) for task, bounds in self.bounds.items()}
        return [
            run.model_dump(exclude={"curve"})
            | {"marks": " ".join(run.marks)}
            | self.model_dump(include=about)
            | bounds.get(run.task, {})
            for run in self.runs
        ]

    def on_tasks(self, tasks: list[str]) -> Self:
        """The same results, for these tasks only."""
        runs = [run for run in self.runs if run.task in tasks]
        return self.model_copy(update={"tasks": tasks, "runs": runs})


@migration(BenchmarkResults, from_version=1)
def _add_the_bounds(keys: Keys) -> Keys:
    """Its tasks were all a track's own. What its runs earned while they learned is not known."""
    return keys | {"bounds": shipped_bounds(keys["tasks"])}


def known(figure: float) -> float | None:
    """None in place of NaN."""
    return None if np.isnan(figure) else float(figure)


class ShippedBounds(BaseModel):
    """The bounds of the tracks' own tasks, so that no run has to solve them."""

    format_version: int = 1
    tasks: dict[str, TaskBounds]


def shipped_bounds(tasks: list[str]) -> dict[str, TaskBounds]:
    """Those of these tasks that come with the package."""
    shipped = read_document(REFERENCE / "bounds.json", ShippedBounds).tasks
    return {task: shipped[task] for task in tasks if task in shipped}


def reference_results(track: str) -> list[BenchmarkResults]:
    """The results that come with the package, for today's version of a track."""
    found = (read_document(path, BenchmarkResults) for path in sorted(REFERENCE.glob(f"{track}/*")))
    today = TRACKS[track].version, TRACKS[track].seasons
    return [results for results in found if (results.version, results.seasons) == today]
