"""The learner `q`: its options, its table, and the agents that the table gives."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from duopoly_env.agent import GivenTable
from duopoly_env.engine import Batch
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import Market, Real, is_list
from training.learning.learner import Arrays, Learner, LearningTask, Options
from training.learning.q.updates import QTable, learn_from_record, play_and_learn
from training.learning.rounds import PlayedSeasons

SEEN = "period", "price", "rival_price", "stock", "rival_stock"
"""What a state can hold, in the order of a price table's axes. `price` is the firm's own."""
NOTHING = "nothing"

_KLEINS_DISCOUNT = 0.95**2  # a period has two moves
_MOST_ONLINE_MOVES = 2_000_000  # in one call of the compiled loop, which cannot be interrupted


def _tidy_sees(value: Any) -> str:
    text = "+".join(map(str, value)) if is_list(value) else str(value)
    names = set(re.findall(r"[^+,\s]+", text.lower().replace("-", "_")))
    if strange := sorted(names - {*SEEN, NOTHING}):
        raise unknown("part of a state", strange[0], [*SEEN, NOTHING])
    if not names or (NOTHING in names and len(names) > 1):
        raise InputError(f"give {NOTHING} alone, or parts joined by +, as in period+stock")
    return "+".join(name for name in (*SEEN, NOTHING) if name in names)


class QOptions(Options):
    """The options of tabular Q-learning. With unlimited stock, the defaults are Klein's (2021).

    Attributes:
        sees: Its state: "nothing", or any of `SEEN`, joined by "+". By default it sees the period,
            its stock and the rival's price, and at "full" information the rival's stock too. With
            unlimited stock it sees the rival's price alone.
        learning_rate: How far a value moves towards its target, at its first update.
        rate_decay: After n updates of a value, its rate is `learning_rate / (1 + rate_decay · n)`.
        exploration: The chance of a random price at the start.
        final_exploration: That chance at the end. It falls geometrically, and never rises.
        discount: What the next period's profit is worth to it. The default is the market's.
    """

    sees: Annotated[str, BeforeValidator(_tidy_sees)] | None = None
    learning_rate: Real = Field(0.3, gt=0, le=1)
    rate_decay: Real = Field(0.0, ge=0)
    exploration: Real = Field(1.0, ge=0, le=1)
    final_exploration: Real = Field(1e-6, gt=0, le=1)
    discount: Real = Field(ge=0, le=1)

    @classmethod
    def defaults(cls, market: Market) -> dict[str, Any]:
        # Where sales are random, a value must average over many visits.
        noisy = {"steps": 50_000_000, "learning_rate": 0.1, "rate_decay": 0.001}
        noisy |= {"final_exploration": 0.02}
        endless = market.unlimited and market.discount == 1
        discount = {"discount": _KLEINS_DISCOUNT if endless else market.discount}
        return discount | ({"steps": 250_000} if market.sales == "expected" else noisy)

    def seen(self, task: LearningTask) -> list[str]:
        """The parts of its state."""
        if self.sees is not None:
            return self.sees.split("+")
        if task.market.unlimited:
            return ["rival_price"]
        return ["period", "rival_price", "stock", *["rival_stock"] * (task.information == "full")]

    def shape(self, task: LearningTask, seat: int) -> tuple[int, ...]:
        """The shape of a seat's values: the axes of a price table, and then [action]."""
        market, actions, seen = task.market, len(task.market.prices), self.seen(task)
        stocks = (market.opening_stock[firm % market.firms] + 1 for firm in (seat, seat + 1))
        whole = zip(SEEN, (market.horizon, actions + 1, actions + 1, *stocks), strict=True)
        return *(length if name in seen else 1 for name, length in whole), actions

    def is_endless(self, task: LearningTask) -> bool:
        """Whether it takes a season's end for a cut in a game that goes on, and not an ending."""
        return task.market.unlimited and task.market.horizon > 2 and "period" not in self.seen(task)

    def check(self, task: LearningTask) -> None:
        if task.information == "belief":
            raise InputError("q: a table cannot hold beliefs: use the information hidden or full")
        if "rival_stock" in self.seen(task) and task.information != "full":
            raise InputError("q: to see rival_stock, it needs --information full")
        if self.is_endless(task) and self.discount == 1:
            raise InputError(
                "q: with unlimited stock and discount=1, its values would grow without end: give "
                "a lower discount, or let it see the period"
            )

    def memory(self, task: LearningTask) -> float:
        # A cell has a value and a count, a copy of both in a checkpoint, and a chance of its price.
        return 48 * sum(math.prod(self.shape(task, seat)) for seat in task.seats)

    def build(self, task: LearningTask) -> "QLearner":
        return QLearner(task, self)


class QLearner(Learner):
    """A table of action values for each seat. The values start at 0."""

    options: QOptions

    def __init__(self, task: LearningTask, options: QOptions) -> None:
        super().__init__(task, options)
        shapes = {seat: options.shape(task, seat) for seat in task.seats}
        self.values = {seat: np.zeros(shape) for seat, shape in shapes.items()}
        self.visits = {seat: np.zeros(shape, np.uint32) for seat, shape in shapes.items()}
        # A round is long enough to be worth its table of chances, but is a small part of the whole.
        cells = sum(values.size for values in self.values.values())
        moves = min(max(cells // 2, 1_000), 500_000, options.steps // 20)
        self.seasons = max(moves // task.market.horizon, 1)

    def exploration(self, steps: int) -> float:
        """The chance of a random price after so many moves."""
        first, last = self.options.exploration, self.options.final_exploration
        if first <= last:
            return first
        return first * (last / first) ** min(steps / self.options.steps, 1)

    def agent(self, seat: int) -> GivenTable:
        levels = self.values[seat].argmax(axis=-1) + 1
        return GivenTable(self.task.market, seat, levels, self.task.information)

    def explorer(self, seat: int) -> GivenTable:
        values, chance = self.values[seat], self.exploration(self.steps)
        chances = np.full(values.shape, chance / values.shape[-1], np.float32)
        best = values.argmax(axis=-1, keepdims=True)
        np.put_along_axis(chances, best, 1 - chance + chance / values.shape[-1], axis=-1)
        return GivenTable(self.task.market, seat, chances, self.task.information)

    def learn(self, played: Sequence[PlayedSeasons]) -> None:
        for part in played:
            learn_from_record(self.compiled(part.seat), *part.moves())

    def train_beside(self, other: Learner, most_seasons: int, seed: int) -> None:
        """Two of these play one season after another, with an update at every move."""
        if not isinstance(other, QLearner):
            super().train_beside(other, most_seasons, seed)
            return
        market = self.task.market
        batch = Batch(market, min(most_seasons, _MOST_ONLINE_MOVES // market.horizon))
        batch.seed(seed)
        batch.open(batch.rows)
        tables = self.compiled(0), other.compiled(1)
        play_and_learn(batch.rules, batch.state, *tables)
        self.steps += int(tables[0].moves[0])
        other.steps += int(tables[1].moves[0])

    def compiled(self, seat: int) -> QTable:
        """A seat's table as compiled code takes it."""
        values, options, chance = self.values[seat], self.options, self.exploration(self.steps)
        strides = np.array(values.strides[:-1]) // values.itemsize
        return QTable(
            seat=seat,
            values=values.reshape(-1),
            visits=self.visits[seat].reshape(-1),
            actions=values.shape[-1],
            strides=strides * (np.array(values.shape[:-1]) > 1),
            moves=np.zeros(1, np.int64),
            exploration=np.array([chance]),
            exploration_factor=self.exploration(self.steps + 1) / chance if chance else 1.0,
            learning_rate=options.learning_rate,
            rate_decay=options.rate_decay,
            discount=options.discount,
            endless=options.is_endless(self.task),
        )

    def state(self) -> Arrays:
        values = {f"values{seat}": array for seat, array in self.values.items()}
        return values | {f"visits{seat}": array for seat, array in self.visits.items()}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for name, array in self.state().items():
            if name not in state or state[name].shape != array.shape:
                raise InputError("the checkpoint does not hold this learner's table")
            array[...] = state[name]
