"""Price tables, in the form in which the compiled rules play them.

A table has the axes [period, own level, cheapest rival's level, own stock, next seat's stock]. An
axis that does not matter has length one. It holds levels, or chances on one more axis, [action].

Chances are drawn from by Walker's alias method, in the same time for any number of prices. Each
situation has a column for each action. A draw picks a column uniformly, and keeps that action if a
second uniform number is below the column's threshold. Otherwise it takes the column's alias.
"""

import math
import weakref

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.errors import InputError
from duopoly_env.markets import Market

AXES = 5
AT_RANDOM = -1
"""In a table, in place of a level: draw one uniformly."""
_COLUMN = 3  # a column is the high and low digits of its threshold, and then its alias's level
_BASE = 2**15  # of those digits, so that a column fits among a table's 16-bit levels
_ASKED = np.empty((0,) * AXES, np.int16)
_alias_tables: dict[int, np.ndarray] = {}  # by the identity of a living, read-only table


def is_mixed(table: np.ndarray) -> bool:
    """Whether a table holds chances, and not levels."""
    return table.ndim > AXES


def leaves_to_chance(table: np.ndarray) -> bool:
    """Whether playing by a table takes random numbers."""
    return is_mixed(table) or table.min(initial=0) == AT_RANDOM


def playable(table: np.ndarray | None, market: Market, seat: int) -> np.ndarray:
    """A seat's table as 16-bit numbers. It is empty if the seat has none, and must be asked.

    Chances become an alias table. If they are read-only, that is done only once.
    """
    if table is None:
        return _ASKED
    check_table_shape(table, market, seat)
    if not is_mixed(table):
        return np.require(table, np.int16, ["C_CONTIGUOUS", "WRITEABLE"])
    if _can_change(table):
        return _alias_table(table)
    if id(table) not in _alias_tables:
        _alias_tables[id(table)] = _alias_table(table)
        weakref.finalize(table, _alias_tables.pop, id(table), None)
    return _alias_tables[id(table)]


def strides(table: np.ndarray) -> list[int]:
    """The distance between neighbours on each axis of a playable table, or 0 if it has none."""
    return [math.prod(table.shape[axis + 1 :]) * (table.shape[axis] > 1) for axis in range(AXES)]


@inlined
def column_of(choices: int, luck: float) -> int:
    """How far into a situation of an alias table `luck` leads."""
    return _COLUMN * int(luck * choices)


@inlined
def draw_level(table: np.ndarray, column: int, mixed: int, choices: int, luck: float) -> int:
    """A level from the place `column` in a flat table, for `luck` in [0, 1).

    `mixed` is 1 for an alias table. With 0, the one level there is read as a column whose threshold
    counts for nothing, so that neither kind of table needs a branch.
    """
    action = int(luck * choices)
    threshold = table[np.uintp(column)] * _BASE + table[np.uintp(column + mixed)]
    alias = table[np.uintp(column + 2 * mixed)]
    kept = ((luck * choices - action) * _BASE**2 < mixed * threshold) | (alias == AT_RANDOM)
    return alias + kept * (action + 1 - alias)


def check_table_shape(table: np.ndarray, market: Market, seat: int) -> None:
    """Refuse a table that lacks an entry for some situation. Compiled code checks no bounds."""
    levels, stocks = len(market.prices) + 1, market.opening_stock
    full = market.horizon, levels, levels, stocks[seat] + 1, stocks[(seat + 1) % market.firms] + 1
    short = any(n != 1 and n < needed for n, needed in zip(table.shape, full, strict=False))
    if short or table.ndim < AXES or table.shape[AXES:] not in ((), (levels - 1,)):
        raise InputError(
            f"the table for seat {seat} has the shape {table.shape}, but this market needs {full}, "
            f"with 1 for an axis that does not matter, and a last axis of {levels - 1} for chances"
        )


def _can_change(table: np.ndarray) -> bool:
    return table.flags.writeable or (isinstance(table.base, np.ndarray) and _can_change(table.base))


def _alias_table(chances: np.ndarray) -> np.ndarray:
    choices = chances.shape[-1]
    table = np.empty((*chances.shape, _COLUMN), np.int16)
    for period, columns in zip(chances, table, strict=True):  # by period, to spare memory
        masses = np.array(period, float, order="C").reshape(-1, choices)
        if not ((masses >= 0) & (masses < np.inf)).all():
            raise InputError("a table's chances must be finite and not negative")
        masses[~masses.any(axis=1), 0] = 1.0  # a situation that never occurs may be left empty
        masses *= choices / masses.sum(axis=1, keepdims=True)
        _fill_columns(masses, columns.reshape(-1, choices, _COLUMN), np.empty(choices, np.int64))
    return table


@kernel
def _fill_columns(masses: np.ndarray, table: np.ndarray, queue: np.ndarray) -> None:
    """Vose's method: fill each column whose mass is below 1 from one whose mass is above.

    `queue` holds the light columns from its start, and the heavy ones from its end.
    """
    for situation, mass in enumerate(masses):
        columns, light, heavy = table[situation], 0, len(mass)
        for action in range(len(mass)):
            _set_column(columns[action], 0, action)  # it keeps its action until it is topped up
            if mass[action] < 1:
                queue[light], light = action, light + 1
            else:
                queue[heavy - 1], heavy = action, heavy - 1
        while light > 0 and heavy < len(mass):
            taker, giver = queue[light - 1], queue[heavy]
            _set_column(columns[taker], int(mass[taker] * _BASE**2), giver)
            mass[giver] -= 1 - mass[taker]
            if mass[giver] < 1:
                queue[light - 1], heavy = giver, heavy + 1
            else:
                light -= 1


@inlined
def _set_column(column: np.ndarray, threshold: int, alias: int) -> None:
    column[0], column[1], column[2] = threshold // _BASE, threshold % _BASE, alias + 1
