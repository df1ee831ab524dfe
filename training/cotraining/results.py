"""What a study found. Pairs of numbers are by seat."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from agents.trained import Keys, migration
from duopoly_env.markets import Market
from training.cotraining.records import Answer, Direction, Pair, PairResult
from training.evaluation import interval

LEAST_CARTEL_GAIN = 0.02
"""Where the cartel adds less than this share to competition's profit, an index is left empty."""


def agent_folders(run: int) -> tuple[str, str]:
    """Where a run's two agents are, as seen from the study's folder."""
    return f"run-{run}/seat-0", f"run-{run}/seat-1"


class MeanOverRuns(BaseModel):
    """A mean over the runs. With one run, it has no spread and no interval.

    Attributes:
        std: The standard deviation among the runs.
        interval: The mean's 95% interval, by Student's t.
    """

    mean: float
    std: float | None
    interval: Pair | None

    @classmethod
    def of(cls, values: Sequence[float]) -> Self:
        """The estimate from one value for each run."""
        mean = float(np.mean(values))
        if len(values) < 2:
            return cls(mean=mean, std=None, interval=None)
        return cls(mean=mean, std=float(np.std(values, ddof=1)), interval=interval(mean, values))

    @classmethod
    def if_known(cls, values: Sequence[float | None]) -> Self | None:
        """The estimate from those runs that have a value."""
        known = [value for value in values if value is not None]
        return cls.of(known) if known else None

    def text(self, form: str) -> str:
        """The mean, and how far its interval reaches."""
        reach = f" ± {self.interval[1] - self.mean:{form}}" if self.interval else ""
        return f"{self.mean:z{form}}{reach}"


class CurvePoint(BaseModel):
    """The profit a period of the policies that the runs had after so many steps.

    Attributes:
        both: The mean of the two firms.
        middle: The range that holds the middle 80% of the runs' values of `both`.
    """

    steps: int
    profit_per_period: tuple[MeanOverRuns, MeanOverRuns]
    both: MeanOverRuns
    middle: Pair


class PunishmentTest(BaseModel):
    """The runs' answers to one kind of forced price: see `Answer`.

    Attributes:
        size: The forced change, as a part of the price.
        period: When it is forced.
        periods: The periods of `prices` and `price_change`.
        rival_lowers: The share of the runs in which the rival lowers its price.
        lowers_and_loses: The share in which it does, and the forced firm also loses money.
        fk: How FK answers FK, which is what competition alone does, where FK is defined.
    """

    seat: int
    direction: Direction
    size: float
    period: int
    periods: list[int]
    prices: tuple[list[MeanOverRuns | None], list[MeanOverRuns | None]] | None = None
    price_change: tuple[list[MeanOverRuns], list[MeanOverRuns]]
    rival_answer: MeanOverRuns
    gain: MeanOverRuns
    rival_lowers: float
    lowers_and_loses: float
    fk: Answer | None


class CrossPlay(BaseModel):
    """A firm's profit a period when agents from different runs meet.

    Attributes:
        pairs: How many such pairs were evaluated.
        change: That profit, less what the same agents earn with their own partners.
    """

    pairs: int
    profit_per_period: MeanOverRuns
    change: MeanOverRuns


class Control(BaseModel):
    """Pairs that learnt without something that a punishment needs.

    Attributes:
        option: How their learners differ from the study's, as in `sees=nothing`.
        runs: How many such pairs were measured.
        profit_per_period: A firm's, in the pair's cycle.
        profit_gain: The undiscounted index of that profit.
    """

    option: str
    runs: int
    profit_per_period: MeanOverRuns
    profit_gain: MeanOverRuns | None


class Yardsticks(BaseModel):
    """A firm's exact profit a period in other pairs, or None in a market too large to solve.

    Attributes:
        fk: In the equilibrium in which both see everything.
        one_shot: In FK's place with simultaneous moves: in each period's own equilibrium.
        uk: Where neither of those exists: when both play UK.
        cartel: Half of the most that two firms can earn together.
        random: When both pick prices at random.
        equilibrium: In the equilibrium under hidden stock, if that was solved.
        equilibrium_nash_conv: Its NashConv.
        competitive_price: The mean price of a sale in the first of the pairs `fk`, `one_shot` and
            `uk`, simulated, in the periods of the punishment test.
        cartel_price: The same in the cartel.
    """

    fk: float | None = None
    one_shot: float | None = None
    uk: float | None = None
    cartel: float | None = None
    random: float | None = None
    equilibrium: float | None = None
    equilibrium_nash_conv: float | None = None
    competitive_price: float | None = None
    cartel_price: float | None = None

    @property
    def competition(self) -> tuple[str, float | None]:
        """The name and the profit of the pair that is an index's zero."""
        named = ("FK", self.fk), ("the one-shot equilibrium", self.one_shot), ("UK", self.uk)
        return next((pair for pair in named if pair[1] is not None), ("competition", None))

    def index(self, profit_per_period: Sequence[float]) -> float | None:
        """Where the mean of these profits stands between competition's (0) and the cartel's (1)."""
        (_, zero), cartel = self.competition, self.cartel
        if zero is None or cartel is None or cartel - zero <= LEAST_CARTEL_GAIN * abs(cartel):
            return None
        return (sum(profit_per_period) / len(profit_per_period) - zero) / (cartel - zero)

    def enter_indices(self, run: PairResult, market: Market) -> None:
        """Fill in those of a run's figures that are on this scale."""
        run.undiscounted_index = self.index(run.profit_per_period)
        if market.unlimited:
            cycle = run.cycle
            run.profit_gain = self.index([cycle.profit]) if cycle else run.undiscounted_index
            own = cycle.by_seat if cycle and cycle.by_seat else run.profit_per_period
            first, second = (self.index([profit]) for profit in own)
            run.own_profit_gain = None if first is None or second is None else (first, second)


class FailedRun(BaseModel):
    """A run that was lost, and why."""

    run: int
    problem: str


class CotrainingResults(BaseModel):
    """A study's results, as `results.json` holds them.

    Attributes:
        version: The version of the package that ran it.
        learners: The learners' specs.
        command: The command line that repeats the study.
        market: Where they learnt.
        information: What each could see.
        steps: Each learner's moves in a run, unless both converge before.
        seed: The seed from which the runs' seeds come.
        profit: The mean over the runs of a season's discounted profit.
        profit_per_period: The mean over the runs of a period's undiscounted profit.
        both: The same for the mean of the two firms, with its spread and interval.
        nash_conv: Over the runs, if it is exact.
        collusion_index: Over the runs, unless the cartel earns hardly more than competition.
        undiscounted_index: The same by the profit a period.
        profit_gain: With unlimited stock, the same in the runs' cycles, where they have any.
        cycles: In a repeated game with simultaneous moves: by a cycle's length, the share of the
            runs that end in such a cycle.
        controls: There, what two `q` learners earn if they are blind, or heed no future.
        settled: The share of the runs whose policies had settled.
        curve: The profits over the course of learning, up to the last move of the longest run.
        punishment: A forced cut and a forced rise, for each seat.
        benchmarks: The profits of competition, the cartel and random pricing, to compare with.
        cross_play: The profit when agents of different runs meet. None if there is only one run.
        runs: Each finished run's agents and measures.
        failed: The runs that a rule's error ended. They count in no figure.
        notes: What the reader should know, such as that a learner had too few steps.
    """

    format_version: int = 3
    version: str
    learners: tuple[str, str]
    command: str
    market: Market
    information: str
    steps: int
    seed: int
    profit: Pair
    profit_per_period: Pair
    both: MeanOverRuns
    nash_conv: MeanOverRuns | None
    collusion_index: MeanOverRuns | None
    undiscounted_index: MeanOverRuns | None = None
    profit_gain: MeanOverRuns | None = None
    cycles: dict[int, float] = {}
    controls: list[Control] = []
    settled: float
    benchmarks: Yardsticks
    curve: list[CurvePoint]
    punishment: list[PunishmentTest]
    cross_play: CrossPlay | None
    runs: list[PairResult]
    failed: list[FailedRun] = []
    notes: list[str] = []

    def rows(self) -> list[dict[str, Any]]:
        """One row for each run and seat. The measures of a pair stand in both of its rows."""
        return [
            {
                "run": run.run,
                "seat": seat,
                "learner": self.learners[seat],
                "agent": run.agents[seat],
                "steps": run.steps[seat],
                "method": run.method,
                "profit": run.profit[seat],
                "stderr": run.stderr[seat],
                "profit_per_period": run.profit_per_period[seat],
                "cross_play": run.cross_play and run.cross_play[seat],
                "nash_conv": run.nash_conv,
                "collusion_index": run.collusion_index,
                "undiscounted_index": run.undiscounted_index,
                "price_drift": run.price_drift,
                "settled": run.settled,
                "converged": run.converged,
                "cycle_length": run.cycle and run.cycle.length,
                "profit_gain": run.profit_gain,
                "own_profit_gain": run.own_profit_gain and run.own_profit_gain[seat],
            }
            for run in self.runs
            for seat in range(2)
        ]


@migration(CotrainingResults, from_version=1)
def _name_agents_from_the_folder_and_add_an_index(keys: Keys) -> Keys:
    marks = Yardsticks(**keys["benchmarks"])
    runs = [
        run
        | {"agents": agent_folders(run["run"])}
        | {"undiscounted_index": marks.index(run["profit_per_period"])}
        for run in keys["runs"]
    ]
    index = MeanOverRuns.if_known([run["undiscounted_index"] for run in runs])
    return keys | {"runs": runs, "undiscounted_index": index}


@migration(CotrainingResults, from_version=2)
def _leave_own_gains_and_price_levels_unknown(keys: Keys) -> Keys:
    """`--resume` adds them."""
    return keys
