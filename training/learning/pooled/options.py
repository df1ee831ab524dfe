"""The settings of the learner `pooled`, and the markets that it takes."""

from typing import Any

from pydantic import Field

from duopoly_env.errors import InputError
from duopoly_env.markets import Market, Real, Whole
from training.learning.learner import LearningTask, Options
from training.learning.pooled.learner import PooledLearner

MOST_CELLS = 30_000_000
_ROUNDS, _FEWEST_ROUNDS = 400, 100
_MOST_STEPS, _MOST_STEPS_IF_LARGE, _LARGE = 80_000_000, 40_000_000, 3_000_000  # under a minute


class PooledOptions(Options):
    """The settings of the pooled policy gradient.

    Attributes:
        steps: The moves that it makes. The default is 8 to 80 million, by the market's size.
        envs: The seasons that it plays in each seat for one gradient step. The default grows with
            the market.
        learning_rate: The size of a step in the prices' scores. It falls in the second half.
        entropy: The first temperature, as a share of a period's profit. It falls to a thirtieth.
        gae_lambda: How far a return trusts the moves that followed, and not the critic. The default
            is 0.8, and 0.95 without `privileged`, where the critic knows less.
        privileged: Whether training may use what a real firm would lack: the rival's stock and its
            place in a mix, for the critic, and both firms' mean sales at the posted prices, to
            take the luck out of the returns. The agent itself never gets these.
    """

    envs: Whole | None = Field(None, ge=1, le=1_000_000)
    learning_rate: Real = Field(0.4, gt=0, le=10)
    entropy: Real = Field(0.08, ge=0, le=100)
    gae_lambda: Real | None = Field(None, ge=0, le=1)
    privileged: bool = True

    @classmethod
    def defaults(cls, market: Market) -> dict[str, Any]:
        cells = max(_policy_cells(market, seat, "hidden") for seat in range(market.firms))
        most = _MOST_STEPS if cells < _LARGE else _MOST_STEPS_IF_LARGE
        return {"steps": min(_ROUNDS * _round_steps(cells), most)}

    def check(self, task: LearningTask) -> None:
        if task.information == "belief":
            raise InputError(
                "pooled learns a table, which has no place for beliefs: set the information to "
                "hidden or full, or use the learner ppo"
            )
        if task.information == "full" and task.market.firms > 2:
            raise InputError(
                "pooled learns a table, which has a place for only one rival's stock: set the "
                "information to hidden, or use the learner ppo"
            )
        if (cells := _largest_table(task)) > MOST_CELLS:
            raise InputError(
                f"this market has too many situations for pooled: a table would have {cells:,} "
                f"cells, and the limit is {MOST_CELLS:,}. Use the learner ppo, or less stock, "
                "fewer prices or a shorter horizon"
            )

    def memory(self, task: LearningTask) -> float:
        record = 16 * self.seasons(task) * task.market.horizon * task.market.firms**2
        return 2 * record + 60 * _largest_table(task) * len(task.seats)

    def build(self, task: LearningTask) -> PooledLearner:
        return PooledLearner(task, self)

    @property
    def trace_decay(self) -> float:
        """`gae_lambda`, or its default."""
        default = 0.8 if self.privileged else 0.95
        return default if self.gae_lambda is None else self.gae_lambda

    def seasons(self, task: LearningTask) -> int:
        """The seasons of a round, over all the learner's seats."""
        seats = len(task.seats)
        if self.envs is not None:
            return self.envs * seats
        cells = max(_policy_cells(task.market, seat, task.information) for seat in task.seats)
        steps = min(_round_steps(cells), self.steps // (_FEWEST_ROUNDS * seats))
        return max(steps // task.market.horizon, 32) * seats


def _round_steps(cells: int) -> int:
    """Enough moves that playing them takes longer than the step over a table of this size."""
    return min(max(round(cells // 4, -4), 20_000), 800_000)


def _policy_cells(market: Market, seat: int, information: str) -> int:
    stocks, prices = market.opening_stock, len(market.prices)
    rival_stocks = stocks[1 - seat] + 1 if information == "full" else 1
    return market.horizon * (prices + 1) * (stocks[seat] + 1) * rival_stocks * prices


def _largest_table(task: LearningTask) -> int:
    """The cells of the policy, or of the critic's values by both stocks."""
    market = task.market
    sizes: list[int] = []
    for seat in task.seats:
        stock = market.opening_stock[seat]
        stocks = (stock + 1) * (sum(market.opening_stock) - stock + 1)
        sizes += (
            _policy_cells(market, seat, task.information),
            market.horizon * market.firms * stocks,
        )
    return max(sizes)
