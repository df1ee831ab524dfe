"""A batch of markets: the state, and the calls into the compiled rules."""

from typing import Any

import numpy as np

from duopoly_env.compiling import Specialised, kernel
from duopoly_env.engine.hints import as_row, check_hints, clear, indices, scratch
from duopoly_env.engine.observation import Layout, Visibility, write_observation
from duopoly_env.engine.record import SeatRecord
from duopoly_env.engine.rules import UNDECIDED, advance, is_over, open_season
from duopoly_env.engine.sales import random_bits
from duopoly_env.engine.stack import Stack, Tables
from duopoly_env.engine.state import NOBODY, Rules, State
from duopoly_env.engine.turns import block_of, block_size, play_turn
from duopoly_env.errors import whole_number
from duopoly_env.markets import Market

_FEW_ROWS = 32  # fewer are not worth the compilation of a second kernel


def seed_sequence(seed: int | None, *purpose: int) -> np.random.SeedSequence:
    """Independent entropy for each purpose. Adjacent seeds have nothing in common."""
    entropy = None if seed is None else whole_number("seed", seed, 0)
    return np.random.SeedSequence(entropy, spawn_key=purpose)


class Batch:
    """`size` independent markets of one kind.

    Args:
        market: The market, or a stack of scenarios, which have their own tables.
        tables: For each seat, None or the price table that the rules play for it, of levels or of
            chances: see `duopoly_env.engine.tables`.
        beliefs: Whether to keep the public beliefs.
        record: Whether to keep every move of the season.
        learner: The seat whose sell-out ends a season.

    Attributes:
        kernels: What `call` runs. A step, in which every call counts, uses them directly.
    """

    def __init__(
        self,
        market: Market | Stack,
        size: int,
        *,
        tables: Tables | None = None,
        beliefs: bool = False,
        record: bool = False,
        learner: int = NOBODY,
    ) -> None:
        check_hints()
        stack = market if isinstance(market, Stack) else Stack()
        if isinstance(market, Market):
            stack.add(market, tables or [None] * market.firms)
        self.rules, self._markets = stack.rules(learner), stack.markets
        self.market, self.size = stack.markets[0], size
        firms, stocks = self.market.firms, max(self.market.opening_stock) + 1
        moves = self.market.horizon * firms
        self.state = State(
            key=np.zeros(size, np.uint64),
            move=np.zeros(size, np.uint32),
            scenario=np.zeros(size, np.uint32),
            seasons_left=np.zeros(size, np.uint32),
            stock=np.zeros((size, firms), np.uint32),
            level=np.zeros((size, firms), np.uint32),
            sealed=np.zeros((size, firms), np.uint32),
            sold=np.zeros((size, firms)),
            reward=np.zeros((size, firms)),
            profit=np.zeros((size, firms)),
            belief=np.zeros((size * beliefs, firms, stocks)),
            history=np.zeros((size * record, moves, firms, 2), np.int32),
            sales=np.zeros((size * record, moves, firms)),
            pmf=np.zeros(stocks),
        )
        self.rows = np.arange(size)
        self.kernels = Specialised()
        self._seed: int | None = None
        self._plays_in_blocks = (
            size >= _FEW_ROWS and not record and all(map(len, self.rules.tables))
        )

    def call(self, function: Any, *arguments: Any) -> Any:
        """Run `function(rules, state, *arguments)`, whose arguments must keep their types."""
        return self.kernels[function](self.rules, self.state, *arguments)

    def seed(self, seed: int | None, first_stream: int = 0, rows: slice = slice(None)) -> None:
        """Give the markets the seed's streams of seasons, numbered from `first_stream`."""
        if type(seed) is not int or seed != self._seed:  # seasons played one by one share a seed
            self._root = seed_sequence(seed).generate_state(1, np.uint64)[0]
            self._seed = seed if type(seed) is int else None
        _deal_keys(self._root, first_stream, self.state.key[rows])

    def open(self, rows: np.ndarray) -> None:
        """Start these markets' next seasons, and play until a firm must be asked."""
        if rows is self.rows and self._plays_in_blocks:
            self.call(_play_seasons)
        else:
            self.call(_open, rows)

    def play(self, rows: np.ndarray, actions: np.ndarray) -> None:
        """Make the movers' actions, already checked, and play until a firm must be asked."""
        self.call(_play, rows, np.ascontiguousarray(actions, np.int64))

    def market_of(self, row: int) -> Market:
        """The market of a row's scenario. `market` is that of the stack's first."""
        return self._markets[min(self.state.scenario[row], len(self._markets) - 1)]

    def leftovers(self) -> np.ndarray:
        """A new array of the items left, by [row, firm]. Unlimited stock leaves none."""
        return self.state.stock * np.uint32(not self.market.unlimited)

    def record_of(self, seat: int) -> SeatRecord:
        """What a seat saw and chose, by period, in a batch that keeps records."""
        return SeatRecord(self.market, self.state, seat)

    def waiting_for(self, seat: int) -> np.ndarray:
        """The markets in which it is this seat's turn."""
        rows = np.empty(self.size, np.int64)
        return rows[: self.call(_find_waiting, seat, rows)]

    def observe(self, layout: Layout, rows: np.ndarray) -> np.ndarray:
        """A new array of what one seat sees in these markets."""
        observations = np.empty((len(rows), layout.size), np.float32)
        self.call(_observe, rows, layout.visibility, observations)
        return observations


@kernel
def _deal_keys(root: np.uint64, first: int, keys: np.ndarray) -> None:
    for index in range(len(keys)):
        keys[index] = random_bits(root, first + index)


@kernel
def _open(rules: Rules, state: State, rows: np.ndarray) -> None:
    for row in rows:
        open_season(rules, state, as_row(row))
        advance(rules, state, row, UNDECIDED)


@kernel
def _play_seasons(rules: Rules, state: State) -> None:
    """`_open` for all the markets, when no firm must be asked."""
    firms, levels = len(rules.opening), scratch(np.uint32)
    clear(levels)  # to UNDECIDED
    for first in range(0, len(state.key), block_size(rules)):
        block = block_of(state, first, block_size(rules))
        for row in indices(block.key):
            open_season(rules, block, row)
        for move in range(rules.horizon * firms):
            play_turn(rules, block, move % firms, levels)


@kernel
def _play(rules: Rules, state: State, rows: np.ndarray, actions: np.ndarray) -> None:
    for index, row in enumerate(rows):
        advance(rules, state, row, actions[index] + 1)


@kernel
def _find_waiting(rules: Rules, state: State, seat: int, rows: np.ndarray) -> int:
    count = 0
    for row, move in enumerate(state.move):
        if move % len(rules.opening) == seat and not is_over(rules, state, as_row(row)):
            rows[count] = row
            count += 1
    return count


@kernel
def _observe(
    rules: Rules, state: State, rows: np.ndarray, visibility: Visibility, out: np.ndarray
) -> None:
    for index, row in enumerate(rows):
        write_observation(rules, state, as_row(row), visibility, out[index])
