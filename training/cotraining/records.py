"""What one run found. Pairs of numbers are by seat."""

from typing import Literal

from pydantic import BaseModel

from agents.trained import Keys, migration
from training.evaluation import Method

Pair = tuple[float, float]
Direction = Literal["cut", "rise"]


class PairProfit(BaseModel):
    """What two fixed agents earn.

    Attributes:
        profit: In a season, discounted.
        profit_per_period: In a period, undiscounted.
        stderr: The standard error of `profit`, which is 0 when the method is exact.
    """

    method: Method
    profit: Pair
    profit_per_period: Pair
    stderr: Pair = (0.0, 0.0)


class Cycle(BaseModel):
    """The prices that a pair comes to repeat, in a market in which every period is the same game.

    Attributes:
        length: Its periods. Constant prices have 1.
        profit: A firm's mean profit in one of them.
        by_seat: Each firm's own. Releases before 0.4.0 did not record it.
    """

    length: int
    profit: float
    by_seat: Pair | None = None


class PairResult(PairProfit):
    """One pair at the end of its learning, when neither explores any more.

    Attributes:
        agents: The specs of the two saved agents. In a file, they are seen from its folder. A
            rule's agent that no table can hold is not saved, and has an empty spec.
        steps: The moves that each made. Learning ends with a whole round of seasons.
        nash_conv: What both would gain by turning to best responses, or None if it is not exact.
        collusion_index: 0 at competition's joint profit and 1 at the cartel's, or None if these
            are close.
        undiscounted_index: The same by the profit a period, which does not favour early profits.
        price_drift: The most that its prices moved in either of the last two stages of learning,
            on average and as a share of the range of prices. It is None after too few stages.
        settled: Whether that drift is below 1%, although both learners kept updating, or both
            have converged.
        converged: Whether both learners met their own rule of convergence, which ends the run.
        cycle: What its play ends in, in a repeated game with simultaneous moves.
        profit_gain: With unlimited stock, the undiscounted index of that cycle, which is the Δ of
            Calvano and others (2020). Without a cycle, it is that of the mean profit.
        own_profit_gain: The same by each firm's own profit.
        cross_play: Each agent's profit a period against other runs' agents.
    """

    run: int
    agents: tuple[str, str] = ("", "")
    steps: tuple[int, int]
    nash_conv: float | None
    collusion_index: float | None
    undiscounted_index: float | None = None
    price_drift: float | None
    settled: bool
    converged: bool = False
    cycle: Cycle | None = None
    profit_gain: float | None = None
    own_profit_gain: Pair | None = None
    cross_play: Pair | None = None


class Answer(BaseModel):
    """How one pair answers a price that is forced on the firm in `seat`.

    Attributes:
        prices: By [seat][period of the test], the mean price set, or None if it has sold out.
        price_change: The same less the mean price of undisturbed play.
        rival_answer: That change at the rival's first move after the forced one.
        rival_lowers: Whether the rival lowers its price by a tenth of the forced change or more.
        gain: The change in the forced firm's profit, discounted to the forced period.
    """

    seat: int
    direction: Direction
    prices: tuple[list[float | None], list[float | None]] | None = None
    price_change: tuple[list[float], list[float]]
    rival_answer: float
    rival_lowers: bool
    gain: float


class RunRecord(BaseModel):
    """`run.json`: a finished run, with its curve by [stage][seat] and its punishment tests.

    Attributes:
        controls: By the option that makes a control, the cycle of such a pair, if it has one.
        unsaved: By seat, why a rule's agent is no table, and so was not saved.
    """

    format_version: int = 3
    run: PairResult
    curve: list[Pair]
    answers: list[Answer]
    controls: dict[str, Cycle] = {}
    unsaved: dict[int, str] = {}

    def text(self) -> str:
        """The file's contents. The study adds the figures that need its yardsticks."""
        added = {"undiscounted_index", "profit_gain", "own_profit_gain"}
        return self.model_dump_json(exclude={"run": added})


@migration(RunRecord, from_version=1)
def _add_no_controls(keys: Keys) -> Keys:
    return keys | {"controls": {}}


@migration(RunRecord, from_version=2)
def _leave_price_levels_unknown(keys: Keys) -> Keys:
    """The study finds them again from the run's saved agents."""
    return keys
