"""What a training run reports."""

import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel

from agents.trained import Keys, migration
from training.evaluation import Method, interval


def money(amount: float) -> str:
    """An amount with one decimal, or with three digits in a market whose profits are small."""
    return f"{amount:,.1f}" if abs(amount) >= 10 else f"{amount:.3g}"


class TrainingEvaluation(BaseModel):
    """How good the agent is at one point of its training, as a mean over its seats.

    Against a mix, the profit and the ceiling are the weighted means over the mix's members. In
    pure self-play the profit is the agent's against itself.

    Attributes:
        steps: The moves that the learner had made.
        method: "exact" or "simulated".
        profit: The agent's expected profit in a season.
        stderr: Its standard error, which is 0 if it is exact.
        ceiling: The best response's profit, if it can be solved.
        share: `profit / ceiling`.
        nash_conv: In self-play, what both firms together could gain by best responses.
        collusion_index: In self-play, the profit on a scale from competition, 0, to a cartel, 1.
    """

    steps: int
    method: Method
    profit: float
    stderr: float
    ceiling: float | None = None
    share: float | None = None
    nash_conv: float | None = None
    collusion_index: float | None = None

    def __str__(self) -> str:
        error = f" ± {money(self.stderr)}" if self.stderr else ""
        parts = [f"profit {money(self.profit)}{error}"]
        if self.share is not None:
            parts.append(f"{self.share:.1%} of the ceiling")
        if self.nash_conv is not None:
            parts.append(f"NashConv {money(self.nash_conv)}")
        if self.collusion_index is not None:
            parts.append(f"collusion index {self.collusion_index:.2f}")
        return f"{', '.join(parts)} ({self.method})"


class TrainingRun(BaseModel):
    """One seed's run: its `result.json`.

    Attributes:
        format_version: That of the file.
        seed: The run's seed.
        origin: "from scratch", or "warm start from" an agent.
        steps: The moves that the learner made.
        seconds: The time that the run took, over all its sittings.
        best: The best weights. If simulated, on other seasons than those that chose them.
        curve: The evaluations from which they were chosen.
        curve_seconds: When each of those was made, or None if that was not recorded.
        baselines: What FK, PK and UK earn in the agent's place, where they can play.
        equilibrium_nash_conv: In self-play, the NashConv of the agent `equilibrium` against itself,
            if that was solved. It shows how low an agent that sees no rival's stock can get.
    """

    format_version: int = 1
    seed: int
    origin: str
    steps: int
    seconds: float
    best: TrainingEvaluation
    curve: list[TrainingEvaluation]
    baselines: dict[str, float]
    curve_seconds: list[float | None] = []
    equilibrium_nash_conv: float | None = None

    def rows(self) -> list[dict[str, Any]]:
        """The learning curve: a flat row for each evaluation. `best` marks the one kept."""
        seconds = self.curve_seconds or [None] * len(self.curve)
        return [
            {"seed": self.seed, "seconds": time, **found.model_dump()}
            | {"best": found.steps == self.best.steps}
            for found, time in zip(self.curve, seconds, strict=True)
        ]


class TrainingResults(BaseModel):
    """The runs of one or several seeds. With several, it is their `summary.json`.

    Attributes:
        format_version: That of the file.
        folders: Each run's folder, which is an agent spec. In a file, it is seen from the file's.
        runs: Each run's result.
        profit: The mean over the runs of the best weights' profit.
        median: Its median.
        std: Its standard deviation from seed to seed.
        interval: The 95% interval of that mean, by Student's t.
    """

    format_version: int = 2
    folders: list[str]
    runs: list[TrainingRun]
    profit: float
    median: float
    std: float | None
    interval: tuple[float, float] | None

    @classmethod
    def of(cls, folders: Sequence[Path], runs: list[TrainingRun]) -> Self:
        """The summary of some runs.

        Args:
            folders: Where they are.
            runs: Their results.
        """
        profits = [run.best.profit for run in runs]
        mean, several = statistics.fmean(profits), len(runs) > 1
        return cls(
            folders=[str(folder) for folder in folders],
            runs=runs,
            profit=mean,
            median=statistics.median(profits),
            std=statistics.stdev(profits) if several else None,
            interval=interval(mean, profits) if several else None,
        )

    def rows(self) -> list[dict[str, Any]]:
        """A flat row for each run, with its best agent's figures. A run's own are its curve."""
        return [
            {"folder": folder, **run.model_dump(include={"seed", "origin", "steps", "seconds"})}
            | {"best_steps": run.best.steps, **run.best.model_dump(exclude={"steps"})}
            for folder, run in zip(self.folders, self.runs, strict=True)
        ]


@migration(TrainingResults, from_version=1)
def _name_the_runs_from_the_folder(keys: Keys) -> Keys:
    return keys | {"folders": [f"seed-{run['seed']}" for run in keys["runs"]]}
