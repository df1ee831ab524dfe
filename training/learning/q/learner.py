"""The learner `q`: its options, its table, and the agents that the table gives."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypeGuard

import numpy as np
from pydantic import BeforeValidator, Field

from duopoly_env.agent import GivenTable
from duopoly_env.engine import Batch
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import Market, Real, Whole, is_list, tabulate, tidy_choice
from training.learning.learner import Arrays, Learner, LearnerSetup, Options
from training.learning.q.updates import QTable, learn_from_record, play_and_learn, repeat_and_learn
from training.learning.rounds import PlayedSeasons

SEEN = "period", "price", "rival_price", "stock", "rival_stock"
"""What a state can hold, in the order of a price table's axes. `price` is the firm's own."""
NOTHING = "nothing"

_InitialValues = Literal["zero", "against_random"]

_KLEINS_DISCOUNT = 0.95**2  # a period has two moves
_CALVANOS = {
    "steps": 5_000_000,  # at most: a run converges after about two million
    "initial_values": "against_random",
    "learning_rate": 0.15,
    "exploration_decay": 4e-6,
    "patience": 100_000,
}
_FINAL_EXPLORATION = 1e-6
MOST_ONLINE_MOVES = 2_000_000  # in one call of the compiled loop, which cannot be interrupted


def _tidy_sees(value: Any) -> str:
    text = "+".join(map(str, value)) if is_list(value) else str(value)
    names = set(re.findall(r"[^+,\s]+", text.lower().replace("-", "_")))
    if strange := sorted(names - {*SEEN, NOTHING}):
        raise unknown("part of a state", strange[0], [*SEEN, NOTHING])
    if not names or (NOTHING in names and len(names) > 1):
        raise InputError(f"give {NOTHING} alone, or parts joined by +, as in period+stock")
    return "+".join(name for name in (*SEEN, NOTHING) if name in names)


def _is_repeated_duopoly(market: Market) -> bool:
    return market.simultaneous and market.unlimited and market.firms == 2


class QOptions(Options):
    """The options of tabular Q-learning.

    With unlimited stock and no luck, the defaults are Klein's (2021), or with simultaneous moves
    those of Calvano and others (2020).

    Attributes:
        sees: Its state: "nothing", or any of `SEEN`, joined by "+". By default it sees the period,
            its stock and the rival's price, and at "full" information the rival's stock too. With
            unlimited stock it sees the rival's price alone, or both prices if moves are
            simultaneous.
        initial_values: "zero", or "against_random": what a price would earn for ever against a
            rival that picks its prices at random.
        learning_rate: How far a value moves towards its target, at its first update.
        rate_decay: After n updates of a value, its rate is `learning_rate / (1 + rate_decay · n)`.
        exploration: The chance of a random price at the start.
        final_exploration: That chance at the end. It falls geometrically, and never rises.
        exploration_decay: If above 0, it takes the place of `final_exploration`: after n moves, the
            chance is `exploration · exp(−exploration_decay · n)`.
        discount: What the next period's profit is worth to it. The default is the market's.
        patience: If above 0, it has converged once no best price has changed for so many moves.
    """

    sees: Annotated[str, BeforeValidator(_tidy_sees)] | None = None
    initial_values: Annotated[_InitialValues, BeforeValidator(tidy_choice)] = "zero"
    learning_rate: Real = Field(0.3, gt=0, le=1)
    rate_decay: Real = Field(0.0, ge=0)
    exploration: Real = Field(1.0, ge=0, le=1)
    final_exploration: Real = Field(_FINAL_EXPLORATION, gt=0, le=1)
    exploration_decay: Real = Field(0.0, ge=0)
    discount: Real = Field(ge=0, le=1)
    patience: Whole = Field(0, ge=0)

    @classmethod
    def defaults(cls, market: Market) -> dict[str, Any]:
        # Where sales are random, a value must average over many visits.
        noisy = {"steps": 50_000_000, "learning_rate": 0.1, "rate_decay": 0.001}
        noisy |= {"final_exploration": 0.02}
        endless = market.unlimited and market.discount == 1
        discount = {"discount": _KLEINS_DISCOUNT if endless else market.discount}
        if market.sales != "expected":
            return discount | noisy
        return discount | (_CALVANOS if _is_repeated_duopoly(market) else {"steps": 250_000})

    def seen(self, task: LearnerSetup) -> list[str]:
        """The parts of its state."""
        if self.sees is not None:
            return self.sees.split("+")
        if task.market.unlimited:
            return [*["price"] * task.market.simultaneous, "rival_price"]
        return ["period", "rival_price", "stock", *["rival_stock"] * (task.information == "full")]

    def shape(self, task: LearnerSetup, seat: int) -> tuple[int, ...]:
        """The shape of a seat's values: the axes of a price table, and then [action]."""
        market, actions, seen = task.market, len(task.market.prices), self.seen(task)
        stocks = (market.opening_stock[firm % market.firms] + 1 for firm in (seat, seat + 1))
        whole = zip(SEEN, (market.horizon, actions + 1, actions + 1, *stocks), strict=True)
        return *(length if name in seen else 1 for name, length in whole), actions

    def is_endless(self, task: LearnerSetup) -> bool:
        """Whether it takes a season's end for a cut in a game that goes on, and not an ending."""
        return task.market.unlimited and task.market.horizon > 2 and "period" not in self.seen(task)

    def check(self, task: LearnerSetup) -> None:
        if task.information == "belief":
            raise InputError("q: a table cannot hold beliefs: use the information hidden or full")
        if "rival_stock" in self.seen(task) and task.information != "full":
            raise InputError("q: to see rival_stock, it needs --information full")
        if self.is_endless(task) and self.discount == 1:
            raise InputError(
                "q: with unlimited stock and discount=1, its values would grow without end: give "
                "a lower discount, or let it see the period"
            )
        if self.initial_values != "zero" and not (
            _is_repeated_duopoly(task.market) and self.discount < 1
        ):
            raise InputError(
                "q: initial_values=against_random needs two firms that move simultaneously, "
                "unlimited stock and a discount below 1: give initial_values=zero"
            )
        if self.exploration_decay and self.final_exploration != _FINAL_EXPLORATION:
            raise InputError("q: final_exploration counts only with exploration_decay=0: add that")

    def memory(self, task: LearnerSetup) -> float:
        # A cell has a value and a count, a copy of both in a checkpoint, and a chance of its price.
        return 48 * sum(math.prod(self.shape(task, seat)) for seat in task.seats)

    def build(self, task: LearnerSetup) -> "QLearner":
        return QLearner(task, self)


def updates_at_every_move(options: Options) -> bool:
    """Whether these options build `q` itself, whose compiled loop ignores a subclass's rule."""
    return type(options).build is QOptions.build


def is_plain_q(learner: object) -> TypeGuard["QLearner"]:
    """The same for a learner that has been built."""
    return type(learner) is QLearner and updates_at_every_move(learner.options)


class QLearner(Learner):
    """A table of action values for each seat."""

    options: QOptions

    def __init__(self, task: LearnerSetup, options: QOptions) -> None:
        super().__init__(task, options)
        shapes = {seat: options.shape(task, seat) for seat in task.seats}
        self.values = {seat: np.full(shapes[seat], self._initial_values(seat)) for seat in shapes}
        self.visits = {seat: np.zeros(shape, np.uint32) for seat, shape in shapes.items()}
        self.unchanged = {seat: np.zeros(1, np.int64) for seat in shapes}
        # A round is long enough to be worth its table of chances, but is a small part of the whole.
        cells = sum(values.size for values in self.values.values())
        moves = min(max(cells // 2, 1_000), 500_000, options.steps // 20)
        self.seasons = max(moves // task.market.horizon, 1)

    @property
    def converged(self) -> bool:
        return all(0 < self.options.patience <= moves[0] for moves in self.unchanged.values())

    def exploration(self, steps: int) -> float:
        """The chance of a random price after so many moves."""
        first, last = self.options.exploration, self.options.final_exploration
        if self.options.exploration_decay:
            return first * math.exp(-self.options.exploration_decay * steps)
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
        """Two plain ones play one season after another, with an update at every move."""
        if not (is_plain_q(self) and is_plain_q(other)):
            super().train_beside(other, most_seasons, seed)
            return
        market = self.task.market
        batch = Batch(market, min(most_seasons, MOST_ONLINE_MOVES // market.horizon))
        batch.seed(seed)
        batch.open(batch.rows)
        tables = self.compiled(0), other.compiled(1)
        repeated = _is_repeated_duopoly(market) and market.sales == "expected"
        (repeat_and_learn if repeated else play_and_learn)(batch.rules, batch.state, *tables)
        self.steps += int(tables[0].moves[0])
        other.steps += int(tables[1].moves[0])

    def compiled(self, seat: int) -> QTable:
        """A seat's table as compiled code takes it."""
        values, options, chance = self.values[seat], self.options, self.exploration(self.steps)
        market, by_state = self.task.market, values.reshape(-1, values.shape[-1])
        strides = np.array(values.strides[:-1]) // by_state[0].nbytes
        return QTable(
            seat=seat,
            values=by_state,
            visits=self.visits[seat].reshape(by_state.shape),
            best=by_state.argmax(axis=1),
            strides=strides * (np.array(values.shape[:-1]) > 1),
            moves=np.zeros(1, np.int64),
            exploration=np.array([chance]),
            exploration_factor=self.exploration(self.steps + 1) / chance if chance else 1.0,
            learning_rate=options.learning_rate,
            rate_decay=options.rate_decay,
            discount=options.discount,
            endless=options.is_endless(self.task),
            short_moves=0 if market.simultaneous else market.firms - 1,
            unchanged=self.unchanged[seat],
            patience=float(options.patience or math.inf),
        )

    def state(self) -> Arrays:
        kept: dict[str, Mapping[int, np.ndarray]] = {"values": self.values, "visits": self.visits}
        kept |= {"unchanged": self.unchanged} if self.options.patience else {}
        return {f"{name}{seat}": kept[name][seat] for name in kept for seat in self.task.seats}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for name, array in self.state().items():
            if name not in state or state[name].shape != array.shape:
                raise InputError("the checkpoint does not hold this learner's table")
            array[...] = state[name]

    def _initial_values(self, seat: int) -> np.ndarray:
        """By action. Demand is taken to stay as it is in the first period."""
        market = self.task.market
        if self.options.initial_values == "zero":
            return np.zeros(len(market.prices))
        rates = tabulate(market)
        base = rates.base[min(1, len(rates.base) - 1), seat, 1:, 1:]
        sales = rates.trend[1, seat, 1:] * base.mean(axis=1)
        return sales * np.subtract(market.prices, market.cost[seat]) / (1 - self.options.discount)
