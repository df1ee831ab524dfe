"""Find the best of `lookahead.py`'s scores from bounds, for many rows at once.

The value ahead depends little on the believed stock `k`. Write it as its greatest value over `k`,
less a *shortfall*. Without the shortfall, the sums over sales no longer depend on the beliefs, so
one backward step tabulates them as `optimistic`:

    score(a) = Σₘ c(m) · optimistic(n, m, a)
             − Σᵢ p(i) · Σₖ Σₘ b'(k) · c'(m) · shortfall(n − i, k, m, a)

The first sum is a cheap upper bound. The search takes the *block* of `COLUMNS` prices that holds
the highest bound, and subtracts the term of the next `i`. It ends when the highest bound, less all
that it can still fall, is clear of every other. That takes about three terms of one block each.

The tables are of float32, since reading them takes most of the time. A row that their rounding
could decide is left to the whole sum, so the actions are always those of `lookahead.py`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.markets import Market
from duopoly_env.solvers.arithmetic import TIE, clear
from duopoly_env.solvers.choices import Choice
from duopoly_env.solvers.interval import blank_planes, opening_interval
from duopoly_env.solvers.lookahead import Lookahead, support
from duopoly_env.solvers.step import step_back, workspace
from duopoly_env.solvers.tiles import COLUMNS, ROWS, column_sums, full, load, repeat, store

TOO_CLOSE = -1
"""In place of an action: the bounds cannot tell which is best."""

_TILE = ROWS * COLUMNS
_ROUNDING = 2.0**-24  # of a float32 number, as a share of it


class Bounds(NamedTuple):
    """A seat's tables. A tile holds a block of prices for a *strip* of `ROWS` rival's stocks."""

    optimistic: np.ndarray  # [period, rival's level, stock, strip, block, tile], less a constant
    shortfall: np.ndarray  # [period, stock, block, strip, believed stock, tile]
    pmfs: np.ndarray  # [period, rival's level, block, own or rival's, sales and column]
    terms: np.ndarray  # [period, rival's level, own or rival's]
    greatest_shortfall: np.ndarray  # [period, stock, action]
    spread: np.ndarray  # [period]: bounds how far the parts of a score differ between prices
    tie: np.ndarray  # [period]: scores that are closer than this may count as equal


class _Search(NamedTuple):
    own: np.ndarray  # [stock]: b
    rival: np.ndarray  # [rival's stock]: c, and then zeros
    rival_left: np.ndarray  # [block, strip and tile]: c'
    upper: np.ndarray  # [action]: the bounds
    highest: np.ndarray  # [block]: of those
    subtracted: np.ndarray  # [block]: how many terms


class _Decision(NamedTuple):
    period: int
    stock: int
    rival_level: int
    own: tuple[int, int]  # the support of b
    rival: tuple[int, int]  # and of c


def bounds_bytes(market: Market, seat: int) -> float:
    """About the size of a seat's `Bounds`."""
    stocks, actions = market.opening_stock[seat] + 1, len(market.prices)
    plane = (market.opening_stock[1 - seat] + ROWS) * (actions + COLUMNS)
    return 4.0 * market.horizon * stocks * (actions + 1 + stocks) * plane


def make_bounds(market: Market, seat: int, looks: Sequence[Lookahead]) -> Bounds:
    """The tables for a seat's lookaheads, which must cover all stocks."""
    tables: list[np.ndarray] = []
    for period, look in enumerate(looks):
        parts = _period_bounds(market, 2 * period + seat, look)
        tables = tables or [np.empty((len(looks), *part.shape), part.dtype) for part in parts]
        for table, part in zip(tables, parts, strict=True):
            table[period] = part
    return Bounds(*tables)


def _period_bounds(market: Market, move: int, look: Lookahead) -> Bounds:
    most = look.ahead[0].max(axis=1)
    shortfall = most[:, None] - look.ahead[0]
    most[0] = 0.0  # nothing is ahead of a firm that has sold out
    optimistic = _action_values(market, move, most)
    best, worst = optimistic.max(axis=-1, keepdims=True), optimistic.min(axis=-1, keepdims=True)
    sales = np.arange(look.pmfs.shape[2]) @ look.pmfs[:, 0]
    earned = abs(look.earned + sales * look.margins).max()
    pmfs = _in_tiles(look.pmfs).transpose(0, 3, 1, 2, 4)
    return Bounds(
        optimistic=_in_tiles(optimistic - best),
        shortfall=_in_tiles(shortfall).transpose(0, 3, 2, 1, 4),
        pmfs=pmfs.reshape(*pmfs.shape[:3], -1),
        terms=look.terms,
        greatest_shortfall=shortfall.max(axis=(1, 2)),
        # A shortfall is rounded, and so are its chances, so it counts several times.
        spread=(best - worst).max() + 2 * earned + 5 * shortfall.max(),
        tie=2 * TIE * (abs(best).max() + shortfall.max()),
    )


def _action_values(market: Market, move: int, ahead: np.ndarray) -> np.ndarray:
    """The backward step from `ahead[stock, rival's stock, action]`, by rival's level and those."""
    interval = opening_interval(market, move % 2)._replace(move=move)
    levels, stocks = len(market.prices) + 1, ahead.shape[:2]
    after, rows = blank_planes((2, 1, 1, levels, *stocks), interval.pad)
    rows[0, 0, 0, 1:, interval.pad :] = ahead.transpose(2, 0, 1)
    choice = Choice((1.0, 0.0), np.zeros((1, levels, *stocks), np.int16))
    values, found = np.empty((2, 1, 1, levels, *stocks)), np.empty((levels, *ahead.shape))
    step_back(interval, after, choice, values, found, np.arange(levels), workspace(interval, 1))
    return found


def _in_tiles(array: np.ndarray) -> np.ndarray:
    """Cut the last two of four axes into [strip, block, tile] of float32, filled up with zeros."""
    first, second, rows, columns = array.shape
    strips, blocks = -(-rows // ROWS), -(-columns // COLUMNS)
    padded = np.zeros((first, second, strips * ROWS, blocks * COLUMNS), np.float32)
    padded[..., :rows, :columns] = array
    tiles = padded.reshape(first, second, strips, ROWS, blocks, COLUMNS).swapaxes(3, 4)
    return tiles.reshape(first, second, strips, blocks, _TILE)


def clear_actions(
    bounds: Bounds, periods: np.ndarray, stocks: np.ndarray, levels: np.ndarray, beliefs: np.ndarray
) -> np.ndarray:
    """Each row's best action, or TOO_CLOSE. `levels` are the rival's; `beliefs` are b and c."""
    own_stocks, strips, blocks = bounds.optimistic.shape[2:5]
    scratch = _Search(
        own=np.zeros(own_stocks),
        rival=np.zeros((strips + 1) * ROWS),
        rival_left=np.zeros((blocks, strips * _TILE)),
        upper=np.zeros(blocks * COLUMNS),
        highest=np.zeros(blocks),
        subtracted=np.zeros(blocks, np.int64),
    )
    # Rows that read the same shortfalls go together. Short keys sort fast, and may wrap round.
    order = (periods * own_stocks + stocks).astype(np.uint16).argsort(kind="stable")
    actions = np.empty(len(order), np.int64)
    _search_rows(bounds, (periods, stocks, levels), beliefs, order, scratch, actions)
    return actions


@kernel
def _search_rows(
    bounds: Bounds,
    situations: tuple[np.ndarray, np.ndarray, np.ndarray],
    beliefs: np.ndarray,
    order: np.ndarray,
    scratch: _Search,
    actions: np.ndarray,
) -> None:
    (periods, stocks, levels), split = situations, len(scratch.own)
    for row in order:
        own = _copy_support(beliefs[row, :split], scratch.own)
        rival = _copy_support(beliefs[row, split:], scratch.rival)
        at = _Decision(periods[row], stocks[row], levels[row], own, rival)
        # The bounds take each belief to sum to one, which those of an observation nearly do.
        error = _ROUNDING + abs(scratch.own.sum() - 1) + abs(scratch.rival.sum() - 1)
        margin = 2 * error * bounds.spread[at.period] + bounds.tie[at.period]
        actions[row] = _search(bounds, at, margin, scratch) if error < 1e-3 else TOO_CLOSE


@inlined
def _copy_support(belief: np.ndarray, out: np.ndarray) -> tuple[int, int]:
    least, most = support(belief)
    clear(out)
    for stock in range(least, most + 1):
        out[stock] = belief[stock]
    return least, most


@inlined
def _search(bounds: Bounds, at: _Decision, margin: float, scratch: _Search) -> int:
    """The action whose score is above every other by more than `margin`, or TOO_CLOSE."""
    upper = scratch.upper[: bounds.greatest_shortfall.shape[2]]
    terms = min(bounds.terms[at.period, at.rival_level, 0], at.stock)
    for block in range(len(scratch.highest)):
        _write_upper_bounds(bounds, at, block, scratch)
        scratch.highest[block] = _two_highest(upper[block * COLUMNS : (block + 1) * COLUMNS])[1]
    while True:
        block, _, elsewhere = _two_highest(scratch.highest)
        prices, sales = upper[block * COLUMNS : (block + 1) * COLUMNS], scratch.subtracted[block]
        column, highest, second = _two_highest(prices)
        action = block * COLUMNS + column
        if highest - _most_fall(bounds, at, action, sales, terms) > max(second, elsewhere) + margin:
            return action
        if sales == terms:
            return TOO_CLOSE
        if sales == 0:
            _rival_after_sales(bounds, at, block, scratch)
        _subtract_term(bounds, at, block, sales, scratch)
        scratch.highest[block] = _two_highest(prices)[1]


@inlined
def _write_upper_bounds(bounds: Bounds, at: _Decision, block: int, scratch: _Search) -> None:
    optimistic, total = bounds.optimistic[at.period, at.rival_level, at.stock], full(0)
    for strip in range(at.rival[0] // ROWS, at.rival[1] // ROWS + 1):
        total += repeat(scratch.rival, strip * ROWS, 1) * load(optimistic[strip, block], 0, COLUMNS)
    store(scratch.upper, block * COLUMNS, 0, column_sums(total))
    scratch.subtracted[block] = 0


@inlined
def _rival_after_sales(bounds: Bounds, at: _Decision, block: int, scratch: _Search) -> None:
    """Write `c'(m) = Σⱼ q(j) · c(m + j)` for a block, with the rest at stock zero."""
    pmf, out = bounds.pmfs[at.period, at.rival_level, block, 1], scratch.rival_left[block]
    terms, total = bounds.terms[at.period, at.rival_level, 1], full(0)
    for strip in range(at.rival[1] // ROWS + 1):
        top, chances = strip * ROWS, full(0)
        for sales in range(min(terms, at.rival[1] + 1 - top)):
            chances += repeat(scratch.rival, top + sales, 1) * load(pmf, sales * COLUMNS, 0)
        store(out, strip * _TILE, COLUMNS, chances)
        total += chances
    store(out, 0, 0, load(out, 0, 0) + full(1) - column_sums(total))


@inlined
def _subtract_term(bounds: Bounds, at: _Decision, block: int, sales: int, scratch: _Search) -> None:
    """Lower a block's bounds by the expected shortfall after this many own sales."""
    total = full(0)
    for strip in range(at.rival[1] // ROWS + 1):
        shortfall, mean = bounds.shortfall[at.period, at.stock - sales, block, strip], full(0)
        for stock in range(at.own[0], at.own[1] + 1):
            mean += scratch.own[stock] * load(shortfall, max(stock - sales, 0) * _TILE, COLUMNS)
        total += mean * load(scratch.rival_left[block], strip * _TILE, COLUMNS)
    chance = load(bounds.pmfs[at.period, at.rival_level, block, 0], sales * COLUMNS, 0)
    upper = load(scratch.upper, block * COLUMNS, 0)
    store(scratch.upper, block * COLUMNS, 0, upper - chance * column_sums(total))
    scratch.subtracted[block] = sales + 1


@inlined
def _most_fall(bounds: Bounds, at: _Decision, action: int, first: int, end: int) -> float:
    """The most that the terms of these own sales can take from an action's bound."""
    pmf, total = bounds.pmfs[at.period, at.rival_level, action // COLUMNS, 0], 0.0
    for sales in range(first, end):
        greatest = bounds.greatest_shortfall[at.period, at.stock - sales, action]
        total += pmf[sales * COLUMNS + action % COLUMNS] * greatest
    return total


@inlined
def _two_highest(values: np.ndarray) -> tuple[int, float, float]:
    """Where the highest value is, that value, and the highest of the others."""
    place, highest, second = 0, -np.inf, -np.inf
    for index in range(len(values)):
        place = index if values[index] > highest else place
        second = max(second, min(values[index], highest))
        highest = max(highest, values[index])
    return place, highest, second
