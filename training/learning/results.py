"""What a training run reports."""

from pydantic import BaseModel

from training.evaluation import Method


class TrainingEvaluation(BaseModel):
    """How good the agent is at one point of its training, as a mean over its seats.

    Against a mix, the profit and the ceiling are the weighted means over the mix's members. In
    self-play the profit is the agent's against itself.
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
        parts = [f"profit {self.profit:,.1f}" + (f" ± {self.stderr:.1f}" if self.stderr else "")]
        if self.share is not None:
            parts.append(f"{self.share:.1%} of the ceiling")
        if self.nash_conv is not None:
            parts.append(f"NashConv {self.nash_conv:,.1f}")
        if self.collusion_index is not None:
            parts.append(f"collusion index {self.collusion_index:.2f}")
        return f"{', '.join(parts)} ({self.method})"


class Run(BaseModel):
    """One seed's run: its `result.json`.

    Attributes:
        origin: "from scratch", or "warm start from" an agent.
        best: The best weights. If simulated, on other seasons than those that chose them.
        curve: The readings from which they were chosen.
        baselines: What FK, PK and UK earn in the agent's place.
    """

    format_version: int = 1
    seed: int
    origin: str
    steps: int
    seconds: float
    best: TrainingEvaluation
    curve: list[TrainingEvaluation]
    baselines: dict[str, float]


class TrainingResults(BaseModel):
    """The runs of one or several seeds. With several, it is their `summary.json`.

    Attributes:
        folders: Each run's folder, which is an agent spec.
        profit: The mean over the runs of the best weights' profit.
        std: Its standard deviation from seed to seed.
        interval: The 95% interval of that mean, by Student's t.
    """

    format_version: int = 1
    folders: list[str]
    runs: list[Run]
    profit: float
    median: float
    std: float | None
    interval: tuple[float, float] | None
