"""The learner `model-based`: its options, and when it plays and when it plans."""

import io
import math
from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from duopoly_env.agent import GivenTable
from duopoly_env.errors import InputError
from duopoly_env.markets import Market, market_to_toml
from duopoly_env.solvers import default_rounds, hidden_equilibrium, solver_progress, sticky_table
from training.learning.folders import ESTIMATED_MARKET, ESTIMATED_REPLIES
from training.learning.learner import Arrays, Learner, LearningTask, Options
from training.learning.model_based.planner import LAST_EFFORT, Planner, known_rules
from training.learning.model_based.plots import replies_figure
from training.learning.model_based.record import FirmRecord
from training.learning.opponents import Opponents
from training.learning.rounds import PlayedSeasons

MOST_CELLS = 60_000_000
_PLANS_AT = 0.02, 0.07, 0.2, 0.45, 0.7, 1  # shares of its steps
_MOST_SEASONS = 4_000  # in one round
_CORRECTED = """\
# Caution: no kind of demand explained the sales well, and this one only came closest.
# The learner planned with a correction to it, which this file cannot hold.

"""


class ModelBasedOptions(Options):
    """The settings of the learner that estimates a model, and solves it.

    Attributes:
        steps: The moves that it makes. The default is 1,000 times the horizon.
    """

    @classmethod
    def defaults(cls, market: Market) -> dict[str, Any]:
        return {"steps": 1_000 * market.horizon}

    def check(self, task: LearningTask) -> None:
        market, cells = task.market, _cells(task.market)
        causes = {
            f"has {market.firms} firms, and the model has one rival": market.firms != 2,
            "has simultaneous moves, and the model is of replies": market.simultaneous,
            "has unlimited stock, and the model is of a stock that runs out": market.unlimited,
            f"is too large: its table of replies would have {cells:,} cells, and the limit is "
            f"{MOST_CELLS:,}": cells > MOST_CELLS,
        }
        if cause := next(filter(causes.get, causes), None):
            raise InputError(f"model-based cannot model this market, which {cause}. Use pooled")
        if task.information != "hidden":
            raise InputError("model-based sees only what a firm does: leave the information hidden")

    def memory(self, task: LearningTask) -> float:
        return 30 * _cells(task.market) * len(task.seats)

    def build(self, task: LearningTask) -> "ModelBasedLearner":
        return ModelBasedLearner(task, self)


class ModelBasedLearner(Learner):
    """A planner for each of its seats. The true demand and the rival's stock reach none of them."""

    def __init__(self, task: LearningTask, options: Options) -> None:
        super().__init__(task, options)
        rng = np.random.default_rng(task.seed)
        self._planners = {s: Planner(known_rules(task.market, s), s, rng) for s in task.seats}
        self._equilibrium: Sequence[np.ndarray] = ()  # by seat, at the end of self-play
        self._self_play = False
        self._aim_at_next_plan()

    def agent(self, seat: int) -> GivenTable:
        table = self._equilibrium[seat] if self._equilibrium else self._planners[seat].plan
        return GivenTable(self.task.market, seat, table)

    def explorer(self, seat: int) -> GivenTable:
        return GivenTable(self.task.market, seat, self._planners[seat].exploring())

    def live_agent(self, seat: int) -> GivenTable:
        return self.explorer(seat)

    def train(self, opponents: Opponents, between_rounds: Callable[[], None]) -> None:
        self._self_play = not opponents.fixed
        super().train(opponents, between_rounds)

    def learn(self, played: Sequence[PlayedSeasons]) -> None:
        for part in played:
            self._planners[part.seat].observe(FirmRecord.of(part.batch, part.seat))
        if self.progress >= self._next_plan and self._self_play:
            self._improve_together()
        elif self.progress >= self._next_plan:
            for planner in self._planners.values():
                planner.improve(LAST_EFFORT if self.progress == 1 else 1)
        self._aim_at_next_plan()

    def state(self) -> Arrays:
        return {f"equilibrium.{seat}": table for seat, table in enumerate(self._equilibrium)} | {
            f"planner.{seat}.{name}": array
            for seat, planner in self._planners.items()
            for name, array in planner.state().items()
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for seat, planner in self._planners.items():
            planner.restore({name: state[f"planner.{seat}.{name}"] for name in planner.state()})
        if "equilibrium.0" in state:
            self._equilibrium = [state[f"equilibrium.{seat}"] for seat in range(2)]
        self._aim_at_next_plan()

    def files(self) -> dict[str, bytes]:
        planners = self._planners.values()
        if (market := self._joined([planner.fitted for planner in planners])) is None:
            return {}
        caution = _CORRECTED if any(p.market != p.fitted for p in planners) else ""
        files = {ESTIMATED_MARKET: (caution + market_to_toml(market)).encode()}
        if not self._equilibrium:
            replies = {1 - seat: p.replies() for seat, p in self._planners.items() if p.market}
            replies_figure(market, replies).savefig(picture := io.BytesIO(), format="png")
            files[ESTIMATED_REPLIES] = picture.getvalue()
        return files

    def _aim_at_next_plan(self) -> None:
        """Ask for as many seasons as cannot pass the step at which it plans next."""
        self._next_plan = _PLANS_AT[min(bisect(_PLANS_AT, self.progress), len(_PLANS_AT) - 1)]
        seasons = (self._next_plan * self.options.steps - self.steps) // self.task.market.horizon
        self.seasons = int(min(max(seasons, 1), _MOST_SEASONS))

    def _joined(self, by_seat: list[Market | None]) -> Market | None:
        """In both seats, it knows both firms' costs, and has an estimate of each one's demand."""
        if len(markets := list(filter(None, by_seat))) < 2:
            return next(iter(markets), None)
        demands = tuple(market.demand for market in markets)
        return self.task.market.replace(demand=demands, sales="poisson")

    def _improve_together(self) -> None:
        """Self-play needs no replies. It explores round UK, and ends at the model's equilibrium."""
        for planner in self._planners.values():
            planner.estimate_market()
        if market := self._joined([planner.market for planner in self._planners.values()]):
            with solver_progress(None):
                for seat, planner in self._planners.items():
                    planner.plan = sticky_table(market, seat)
                if self.progress == 1:
                    self._equilibrium = hidden_equilibrium(market, default_rounds(market)).tables


def _cells(market: Market) -> int:
    situations = (len(market.prices) + 1) * math.prod(stock + 1 for stock in market.opening_stock)
    return market.horizon * situations * len(market.prices)
