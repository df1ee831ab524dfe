"""Keep the moves of a learner's first seasons, whichever interface it plays them through."""

import math
from threading import Lock
from typing import Any, Self

import numpy as np

from duopoly_env.compiling import Specialised, kernel
from duopoly_env.engine import Batch, indices, with_columns
from duopoly_env.markets import Market
from duopoly_env.solvers import RecordedMoves, recorded_moves

_NONE = -1  # in place of a situation or a season
_LEFT, _WAITED = -1, -2  # in place of an action
# The entries of `MoveLog._counts`. The last five never change: in one array, they make calls quick.
_MOVES, _BEGUN, _ENDED, _SEAT, _PERIODS, _LEVELS, _STOCKS, _RIVAL_STOCKS = range(8)


class MoveLog:
    """One seat's moves in a duopoly, in any season, until its first seasons have ended.

    Seasons are numbered in the order of their first moves. One of the first that is cut short has
    ended too, with a move to level 0. A copy of an environment goes on in the same log.

    Args:
        seasons: How many are the first.
        most_moves: Any further moves are dropped.
    """

    def __init__(self, market: Market, seat: int, seasons: int, most_moves: int) -> None:
        self.market, self.seat = market, seat
        levels, stocks = len(market.prices) + 1, np.add(market.opening_stock, 1).tolist()
        self._shape = market.horizon, levels, levels, stocks[seat], stocks[1 - seat], levels
        assert math.prod(self._shape) < 2**63, "no solver takes such a market"
        # Each move's season, and its index into `_shape`. It is filled now, so no step waits.
        self._moves = np.full((most_moves + seasons, 2), _NONE)
        self._counts = np.array([0, 0, 0, seat, market.horizon, *self._shape[2:5]])
        self._ended, self._lock = np.zeros(seasons, bool), Lock()

    @property
    def ended(self) -> np.ndarray:
        """Whether each of the first seasons has ended."""
        return self._ended.copy()

    def moves(self) -> RecordedMoves:
        """All that it holds."""
        season, index = self._moves[: self._counts[_MOVES]].T
        return RecordedMoves._make([season, *np.unravel_index(index, self._shape)])

    def add_seasons(self, batch: Batch) -> None:
        """Enter a batch's recorded seasons, which one policy played, as if one after another."""
        count, begun = self._counts[[_MOVES, _BEGUN]]
        if (wanted := min(len(self._ended) - begun, batch.size)) <= 0:
            return
        season, *move = recorded_moves(batch.record_of(self.seat), self.seat)
        entries = np.column_stack([begun + season, np.ravel_multi_index(move, self._shape)])
        entries = entries[season < wanted][: len(self._moves) - count]
        self._moves[count : count + len(entries)] = entries
        self._ended[begun : begun + wanted] = True
        self._counts[[_MOVES, _BEGUN, _ENDED]] += len(entries), wanted, wanted


class Recorder:
    """Follows one batch step by step, and enters its moves in a log. A pickle leaves it out."""

    def __init__(self, log: MoveLog, size: int) -> None:
        self._log, self._rows = log, np.full((size, 2), _NONE)  # each row's season and situation
        self._one, self._kernels = np.zeros(1, np.int64), Specialised()

    def __deepcopy__(self, memo: Any) -> Self:
        twin = type(self)(self._log, len(self._rows))
        twin._rows[:] = self._rows
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return _nothing, ()

    def played(self, batch: Batch, actions: np.ndarray) -> None:
        """Call it after a step. It ignores the actions of markets whose seasons were over."""
        log, state = self._log, batch.state
        with log._lock:
            self._kernels[_note](
                state.move,
                state.level,
                state.stock,
                actions,
                self._rows,
                log._moves,
                log._counts,
                log._ended,
            )

    def played_one(self, batch: Batch, action: int) -> None:
        """`played` for a batch of one."""
        self._one[0] = action
        self.played(batch, self._one)

    def left(self, batch: Batch, rows: np.ndarray) -> None:
        """Call it after these markets have left their seasons, whether those were over or not."""
        actions = np.full(batch.size, _WAITED)
        actions[rows] = _LEFT
        self.played(batch, actions)


def _nothing() -> None:
    return None


@kernel
def _note(
    move: np.ndarray,
    level: np.ndarray,
    stock: np.ndarray,
    actions: np.ndarray,
    rows: np.ndarray,
    moves: np.ndarray,
    counts: np.ndarray,
    ended: np.ndarray,
) -> None:
    """Enter each row's action in the situation that it was in, and keep its new situation."""
    count, begun, done = counts[_MOVES], counts[_BEGUN], counts[_ENDED]
    if done == len(ended):
        return
    level, stock = with_columns(level, 2), with_columns(stock, 2)
    rows, moves = with_columns(rows, 2), with_columns(moves, 2)
    own, rival = np.uintp(counts[_SEAT]), np.uintp(1 - counts[_SEAT])
    horizon, levels = counts[_PERIODS], counts[_LEVELS]
    stocks, rival_stocks = counts[_STOCKS], counts[_RIVAL_STOCKS]
    for row in indices(actions):
        season, before, action = rows[row, 0], rows[row, 1], actions[row]
        period = np.int64(move[row]) >> 1
        over = period == horizon or stock[row, own] == 0
        if before != _NONE and action != _WAITED:
            if season == _NONE and action != _LEFT:
                season, begun = begun, begun + 1
            is_open = 0 <= season < len(ended) and not ended[season]
            if (action != _LEFT or is_open) and count < len(moves):
                moves[count, 0], moves[count, 1] = season, before + action + 1
                count += 1
            if over or action == _LEFT:
                if is_open:
                    ended[season], done = True, done + 1
                season = _NONE
        prices = (period * levels + level[row, own]) * levels + level[row, rival]
        situation = (prices * stocks + stock[row, own]) * rival_stocks + stock[row, rival]
        rows[row, 0], rows[row, 1] = season, _NONE if over else situation * levels
    counts[_MOVES], counts[_BEGUN], counts[_ENDED] = count, begun, done
