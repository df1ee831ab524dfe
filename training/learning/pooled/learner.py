"""The learner `pooled`: its options, and its rounds.

A memoryless agent meets few situations, and the rules are much faster than a gradient step. So each
round plays thousands of seasons, adds every move's advantage to a cell for its situation and price,
and takes one step on the sums. A step then costs the same for any number of samples.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from duopoly_env.agent import GivenTable
from duopoly_env.errors import InputError
from duopoly_env.markets import Market, Real, Whole
from training.learning.learner import Arrays, Learner, LearnerSetup, Options
from training.learning.pooled.actor import TableActor
from training.learning.pooled.average import AveragePolicy
from training.learning.pooled.critic import TableCritic
from training.learning.rounds import PlayedSeasons

MOST_CELLS = 30_000_000
_ROUNDS, _FEWEST_ROUNDS = 400, 100
_MOST_STEPS, _MOST_STEPS_IF_LARGE, _LARGE = 80_000_000, 40_000_000, 3_000_000  # under a minute
_AVERAGED_FROM = 0.5  # of its steps
_COOLING = 30  # the first temperature, over the last
_DAMPING, _DAMPING_WITH_LUCK = 0.08, 50  # in periods' profits; luck would swamp the fine features


class PooledOptions(Options):
    """The settings of the pooled policy gradient.

    Attributes:
        steps: The moves that it makes. The default is 8 to 80 million, by the market's size.
        envs: The seasons that it plays in each seat for one gradient step. The default grows with
            the market.
        learning_rate: The size of a step in the prices' scores. It falls in the second half.
        entropy: The first temperature, as a share of a period's profit. It falls to a thirtieth.
        gae_lambda: How far a return trusts the moves that followed, and not the critic. The default
            is 0.8, and 0.95 without `privileged`, where the critic knows less. Take 0.95 also with
            far fewer steps than the default: small rounds leave the critic too poor to trust.
        privileged: Whether training may use what a real firm would lack: the rival's stock and its
            place in a mix, for the critic, and both firms' mean sales at the posted prices, to
            take the luck out of the returns. The agent itself never gets these.
        mixed: Whether the agent draws its prices, by the mean of the chances with which it played
            in the second half of its training. Otherwise it sets its best price. Mixing makes it
            harder to exploit, which suits self-play.
    """

    envs: Whole | None = Field(None, ge=1, le=1_000_000)
    learning_rate: Real = Field(0.4, gt=0, le=10)
    entropy: Real = Field(0.08, ge=0, le=100)
    gae_lambda: Real | None = Field(None, ge=0, le=1)
    privileged: bool = True
    mixed: bool = False

    @classmethod
    def defaults(cls, market: Market) -> dict[str, Any]:
        cells = max(_policy_cells(market, seat, "hidden") for seat in range(market.firms))
        most = _MOST_STEPS if cells < _LARGE else _MOST_STEPS_IF_LARGE
        return {"steps": min(_ROUNDS * _round_steps(cells), most)}

    @property
    def is_privileged(self) -> bool:
        return self.privileged

    def check(self, task: LearnerSetup) -> None:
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

    def memory(self, task: LearnerSetup) -> float:
        record = 16 * self.seasons(task) * task.market.horizon * task.market.firms**2
        a_cell = 90 if self.mixed else 60
        return 2 * record + a_cell * _largest_table(task) * len(task.seats)

    def steps_an_update(self, task: LearnerSetup) -> int:
        return self.seasons(task) * task.market.horizon

    def build(self, task: LearnerSetup) -> "PooledLearner":
        return PooledLearner(task, self)

    @property
    def trace_decay(self) -> float:
        """`gae_lambda`, or its default."""
        default = 0.8 if self.privileged else 0.95
        return default if self.gae_lambda is None else self.gae_lambda

    def seasons(self, task: LearnerSetup) -> int:
        """The seasons of a round, over all the learner's seats."""
        seats = len(task.seats)
        if self.envs is not None:
            return self.envs * seats
        cells = max(_policy_cells(task.market, seat, task.information) for seat in task.seats)
        steps = min(_round_steps(cells), self.steps // (_FEWEST_ROUNDS * seats))
        return max(steps // task.market.horizon, 32) * seats


class PooledLearner(Learner):
    """An actor for each of its seats, and a critic for each seat and opponent."""

    options: PooledOptions

    def __init__(self, task: LearnerSetup, options: PooledOptions) -> None:
        super().__init__(task, options)
        self.seasons = options.seasons(task)
        full = task.information == "full"
        self._actors = {seat: TableActor(task.market, seat, full) for seat in task.seats}
        self._critics: dict[tuple[int, int], TableCritic] = {}
        self._agents: dict[int, GivenTable] = {}
        self._money = np.zeros(1)  # the most that a period has brought, as a round's mean
        self._begin_round()
        self._averages = {
            seat: AveragePolicy(self.explorer(seat).table) for seat in task.seats if options.mixed
        }

    def agent(self, seat: int) -> GivenTable:
        if not self.options.mixed:
            return self.snapshot(seat)
        chances = self._averages[seat].chances()
        return self.explorer(seat) if chances is None else self._as_agent(seat, chances)

    def snapshot(self, seat: int) -> GivenTable:
        """Its best prices, even if it mixes: such a table is small, and quick to play."""
        if seat not in self._agents:
            self._agents[seat] = self._as_agent(seat, self._actors[seat].levels())
        return self._agents[seat]

    def explorer(self, seat: int) -> GivenTable:
        return self._explorers[seat]

    def live_agent(self, seat: int) -> GivenTable:
        """It meets itself as it explores, and so learns to answer unusual prices too."""
        return self._explorers[seat]

    def learn(self, played: Sequence[PlayedSeasons]) -> None:
        for part in played:
            critic, pool = (
                self._critic(part.seat, part.opponent),
                self._actors[part.seat].pool,
            )
            self._turnover += critic.learn(part.batch, pool, self.options.trace_decay)
            self._pooled_seasons += part.batch.size
        if self._pooled_seasons >= self.seasons or self.progress == 1:
            self._improve()
            self._begin_round()
            if self.progress > _AVERAGED_FROM:
                for seat, average in self._averages.items():
                    average.add(self.explorer(seat).table)

    def state(self) -> Arrays:
        parts: dict[str, TableActor | TableCritic | AveragePolicy] = {
            **{f"policy.{seat}": actor for seat, actor in self._actors.items()},
            **{f"critic.{seat}.{rival}": each for (seat, rival), each in self._critics.items()},
            **{f"average.{seat}": average for seat, average in self._averages.items()},
        }
        return {"money": self._money} | {
            f"{prefix}.{name}": array
            for prefix, part in parts.items()
            for name, array in part.arrays().items()
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for name in state:
            if name.startswith("critic."):
                self._critic(*map(int, name.split(".")[1:3]))
        for name, array in self.state().items():
            array[...] = state[name]
        self._begin_round()

    def _critic(self, seat: int, opponent: int) -> TableCritic:
        privileged = self.options.privileged
        key = seat, opponent if privileged else 0  # a real firm is not told whom it meets
        if key not in self._critics:
            sees_rival_stock = privileged or self.task.information == "full"
            self._critics[key] = TableCritic(self.task.market, seat, sees_rival_stock, privileged)
        return self._critics[key]

    def _improve(self) -> None:
        """Take a step. All sums of money are relative to a period's, so the units do not matter."""
        periods = self._pooled_seasons * self.task.market.horizon
        money = self._money[0] = max(self._money[0], self._turnover / periods)
        if money == 0:
            return
        rate = self.options.learning_rate * min(1, 2 * (1.02 - self.progress))
        temperature = money * self.options.entropy / _COOLING**self.progress
        damping = money * (_DAMPING if self.options.privileged else _DAMPING_WITH_LUCK)
        for actor in self._actors.values():
            actor.improve(rate, temperature, damping)
        for critic in self._critics.values():
            critic.fade()

    def _begin_round(self) -> None:
        self._explorers = {
            seat: self._as_agent(seat, actor.begin_round()) for seat, actor in self._actors.items()
        }
        self._agents, self._pooled_seasons, self._turnover = {}, 0, 0.0

    def _as_agent(self, seat: int, table: np.ndarray) -> GivenTable:
        return GivenTable(self.task.market, seat, table, self.task.information)


def _round_steps(cells: int) -> int:
    """Enough moves that playing them takes longer than the step over a table of this size."""
    return min(max(round(cells // 4, -4), 20_000), 800_000)


def _policy_cells(market: Market, seat: int, information: str) -> int:
    stocks, prices = market.opening_stock, len(market.prices)
    rival_stocks = stocks[1 - seat] + 1 if information == "full" else 1
    return market.horizon * (prices + 1) * (stocks[seat] + 1) * rival_stocks * prices


def _largest_table(task: LearnerSetup) -> int:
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
