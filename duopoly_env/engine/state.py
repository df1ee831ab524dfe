"""What the compiled rules work on: the settings of a batch of markets, and its state."""

from typing import NamedTuple

import numpy as np

from duopoly_env.markets import Rates

NOBODY = -1


class Rules(NamedTuple):
    """What all rows share. The tuples make the number of firms known to the compiler.

    The axis `market` has an entry for each scenario, or only one if they all have the same market.
    """

    rates: Rates  # of the one market, or the distinct rows of all markets' trends and bases
    rate_rows: np.ndarray  # [market, move · firms + firm, (in trend, in base)]; empty for one
    bernoulli: np.ndarray  # [market]
    horizon: int
    opening: tuple[int, ...]
    unlimited: bool  # whether sales leave the counted stock as it is
    expected: bool  # whether sales are exactly their mean
    simultaneous: bool  # whether new prices are sealed until all firms have moved
    cost: np.ndarray  # [market · firms + firm]
    salvage: np.ndarray  # likewise
    worth: np.ndarray  # [market · horizon + period]: the discount so far
    prices: np.ndarray  # [level]
    tables: tuple[np.ndarray, ...]  # [seat]: its price tables, flat; empty if it must be asked
    strides: np.ndarray  # [scenario, seat, axis of its table]: then its start, and if it is mixed
    draws: tuple[bool, ...]  # [seat]: whether any of its tables leaves something to chance
    learner: int  # the seat whose sell-out ends a season early, or NOBODY
    keep: int  # for how many seasons a row keeps its scenario
    mix: int  # the seat whose first move of a season takes the next of `members`, or NOBODY
    members: np.ndarray  # how many have been taken, and then scenarios that were drawn ahead


class State(NamedTuple):
    """A batch of seasons under way. The beliefs and the records have no rows unless needed."""

    key: np.ndarray  # [row]
    move: np.ndarray  # [row]: the next one
    scenario: np.ndarray  # [row]
    seasons_left: np.ndarray  # [row]: those after this one in which it keeps its scenario
    stock: np.ndarray  # [row, firm]
    level: np.ndarray  # [row, firm]: public
    sealed: np.ndarray  # [row, firm]: with simultaneous moves, the level that it last chose
    sold: np.ndarray  # [row, firm]: over the season so far
    reward: np.ndarray  # [row, firm]: undiscounted profit that has not been collected
    profit: np.ndarray  # [row, firm]: discounted, over the season so far
    belief: np.ndarray  # [row, firm, stock]: public
    history: np.ndarray  # [row, move, firm, (level in the interval, stock after it)]
    sales: np.ndarray  # [row, move, firm]: recorded with the history
    pmf: np.ndarray  # scratch
