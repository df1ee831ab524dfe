"""The learner `model-based`: its options, and when it plays and when it plans."""

import io
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from agents.trained import under
from duopoly_env.agent import GivenTable
from duopoly_env.errors import InputError
from duopoly_env.markets import Market, TableDemand, market_to_toml
from duopoly_env.solvers import solver_progress, sticky_table
from training.learning.folders import ESTIMATED_MARKET, ESTIMATED_REPLIES
from training.learning.learner import Arrays, Learner, LearnerSetup, Options
from training.learning.model_based.planner import MOST_MOVES, Planner, known_rules, spread
from training.learning.model_based.plots import replies_figure
from training.learning.model_based.record import FirmRecord
from training.learning.model_based.replies import FITTING_BYTES
from training.learning.model_based.self_play import settled_tables
from training.learning.opponents import Opponents
from training.learning.rounds import PlayedSeasons

MOST_CELLS = 60_000_000
_PLANS, _FEW_PLANS, _MANY_CELLS = 20, 7, 3_000_000  # a market with so many cells gets the few
_FIRST_PLAN = 1 / 200  # of its steps, but at least a season
_MOST_SEASONS = 4_000  # in one round
_SHORT_AND_LONG, _NEARBY = (100, 1_000), (0.05, 0.6)  # seasons, and the chance of a nearby price
_MOST_RATES_WRITTEN = 300_000  # for each firm, so that the file can be read


class ModelBasedOptions(Options):
    """The settings of the learner that estimates a model, and solves it.

    Attributes:
        steps: The moves that it makes. The default is 1,000 times the horizon.
    """

    @classmethod
    def defaults(cls, market: Market) -> dict[str, Any]:
        return {"steps": 1_000 * market.horizon}

    def check(self, task: LearnerSetup) -> None:
        market, cells = task.market, _cells(task.market)
        causes = {
            f"has {market.firms} firms, and the model has one rival": market.firms != 2,
            "has unlimited stock, and the model is of a stock that runs out": market.unlimited,
            f"is too large: its largest table would have {cells:,} cells, and the limit is "
            f"{MOST_CELLS:,}": cells > MOST_CELLS,
        }
        if cause := next(filter(causes.get, causes), None):
            raise InputError(f"model-based cannot model this market, which {cause}. Use pooled")
        if task.information != "hidden":
            raise InputError("model-based sees only what a firm does: leave the information hidden")

    def memory(self, task: LearnerSetup) -> float:
        market = task.market
        rates = market.horizon * len(market.prices) * (len(market.prices) + 1)
        offers = min(rates, 2 * self.steps, 2 * MOST_MOVES)  # that the demand is fitted to
        fitting = max(FITTING_BYTES, 6_000 * offers)
        return (40 * _cells(market) + 1_000 * rates) * len(task.seats) + fitting

    def build(self, task: LearnerSetup) -> "ModelBasedLearner":
        return ModelBasedLearner(task, self)


class ModelBasedLearner(Learner):
    """A planner for each of its seats. The true demand and the rival's stock reach none of them."""

    def __init__(self, task: LearnerSetup, options: Options) -> None:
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
        market, planner = self.task.market, self._planners[seat]
        if self._self_play:
            table = spread(planner.plan, len(market.prices), _NEARBY[-1])
        else:  # a short run is for what it earns, and a long one for the agent that it ends with
            seasons = self.options.steps / market.horizon
            table = planner.exploring(float(np.interp(seasons, _SHORT_AND_LONG, _NEARBY)))
        return GivenTable(market, seat, table)

    def live_agent(self, seat: int) -> GivenTable:
        return self.explorer(seat)

    def train(self, opponents: Opponents, between_rounds: Callable[[], None]) -> None:
        self._self_play = not opponents.fixed
        if self._self_play:
            self._plan_together()
        super().train(opponents, between_rounds)

    def learn(self, played: Sequence[PlayedSeasons]) -> None:
        for part in played:
            self._planners[part.seat].observe(FirmRecord.of(part.batch, part.seat))
        if self.steps >= self._next_plan:
            for planner in self._planners.values():
                planner.revise(1 - self.progress)
            if self._self_play:
                self._plan_together()
        self._aim_at_next_plan()

    def state(self) -> Arrays:
        return {f"equilibrium.{seat}": table for seat, table in enumerate(self._equilibrium)} | {
            f"planner.{seat}.{name}": array
            for seat, planner in self._planners.items()
            for name, array in planner.state().items()
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for seat, planner in self._planners.items():
            planner.restore(under(f"planner.{seat}", state), 1 - self.progress)
        if "equilibrium.0" in state:
            self._equilibrium = [state[f"equilibrium.{seat}"] for seat in range(2)]
        self._aim_at_next_plan()

    def files(self) -> dict[str, bytes]:
        market = self._estimated_market(_for_file)
        notes = "".join(_note(seat, planner) for seat, planner in self._planners.items())
        files = {ESTIMATED_MARKET: f"{notes}\n{market_to_toml(market)}".encode()}
        if not self._equilibrium:
            replies = {1 - seat: planner.replies for seat, planner in self._planners.items()}
            replies_figure(market, replies).savefig(picture := io.BytesIO(), format="png")
            files[ESTIMATED_REPLIES] = picture.getvalue()
        return files

    def _aim_at_next_plan(self) -> None:
        """Ask for as many seasons as cannot pass the step at which it plans next.

        The steps between plans grow geometrically. Beside another learner it may have to play on
        after its last plan, and then it makes no more.
        """
        market, budget = self.task.market, self.options.steps
        count = _FEW_PLANS if self._self_play or _cells(market) > _MANY_CELLS else _PLANS
        first = min(max(budget * _FIRST_PLAN, market.horizon / 2), budget)
        plans = np.geomspace(budget, first, count).round()
        self._next_plan = plans[plans > self.steps].min(initial=math.inf)
        seasons = (self._next_plan - self.steps) / market.horizon
        self.seasons = int(min(max(seasons, 1), _MOST_SEASONS))

    def _estimated_market(self, change: Callable[[Any], Any] = lambda demand: demand) -> Market:
        """In both seats, it knows both firms' costs, and has an estimate of each one's demand."""
        markets = [planner.market for planner in self._planners.values()]
        demands = tuple(change(market.demand) for market in markets)
        if len(markets) == 1:
            return markets[0].replace(demand=demands[0])
        return self.task.market.replace(demand=demands, sales="poisson")

    def _plan_together(self) -> None:
        """Self-play needs no replies. It explores round UK, and ends at the model's equilibrium."""
        market = self._estimated_market()
        with solver_progress(None):
            for seat, planner in self._planners.items():
                planner.plan = sticky_table(market, seat)
            self._equilibrium = settled_tables(market) if self.progress == 1 else ()


def _note(seat: int, planner: Planner) -> str:
    chances = ", ".join(f"{name} {weight:.0%}" for name, weight in planner.demand.weights.items())
    return f"# The chance of each shape of demand, as seat {seat} sees it: {chances}\n"


def _for_file(demand: TableDemand) -> TableDemand:
    """With about four digits, and with fewer parts of the season if it is very large."""
    rates = np.array(demand.rates)
    parts = np.array_split(rates, np.clip(_MOST_RATES_WRITTEN // rates[0].size, 1, len(rates)))
    decimals = 3 - math.floor(math.log10(rates.mean()))
    return TableDemand(rates=np.round([part.mean(axis=0) for part in parts], decimals).tolist())


def _cells(market: Market) -> int:
    """Of the table of replies or, with simultaneous moves, of its own chances if that is larger."""
    (least, most), levels = sorted(market.opening_stock[:2]), len(market.prices) + 1
    other = max(least + 1, levels * market.simultaneous)
    return market.horizon * levels * (most + 1) * other * len(market.prices)
