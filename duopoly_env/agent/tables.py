"""Agents that are tables, which the compiled rules play without asking them."""

import math

import numpy as np

from duopoly_env.agent.batched import BatchAgent, check_made_for
from duopoly_env.engine import AT_RANDOM, Layout, check_table_shape, is_mixed
from duopoly_env.errors import InputError, UnsolvableError
from duopoly_env.markets import Market

_MOST_CELLS = 30_000_000


class TableAgent(BatchAgent):
    """An agent that is nothing but its table.

    The table holds levels, or chances with one more axis: see `duopoly_env.engine.tables`. Keep
    chances in one read-only array, and the rules prepare them once and not for every batch.
    """

    memoryless = True

    @property
    def table(self) -> np.ndarray:
        raise NotImplementedError

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        found = look_up(self.table, self.layout, observations)
        if found.ndim == 1:
            return found
        cumulative = found.cumsum(axis=1, dtype=float)
        luck = (1 - self.rng.random((len(found), 1))) * cumulative[:, -1:]
        return (cumulative < luck).sum(axis=1)

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        if is_mixed(self.table):
            return look_up(self.table, self.layout, observations)
        return super().behaviour(observations)

    def policy(self, period: int) -> np.ndarray:
        return self.table[min(period, len(self.table) - 1)]


class GivenTable(TableAgent):
    """An agent that plays a given table.

    Args:
        market: Where it plays.
        seat: Its seat.
        table: Levels by [period, own level, cheapest rival's level, stock, next seat's stock], or
            chances with one more axis, [action]. An axis that does not matter has length one.
        information: "full" if the table depends on the rival's stock.
    """

    def __init__(
        self, market: Market, seat: int, table: np.ndarray, information: str = "hidden"
    ) -> None:
        super().__init__(market, seat)
        self.information = information
        self._table = table if table.dtype.kind == "f" else np.ascontiguousarray(table, np.int16)

    @property
    def table(self) -> np.ndarray:
        return self._table

    def for_seat(self, market: Market, seat: int) -> BatchAgent:
        check_made_for(self, market, seat)
        table = checked_table(self._table, market, seat, self.information)
        same = np.array_equal(table, self._table)
        return self if same else GivenTable(market, seat, table, self.information)


def checked_table(given: np.ndarray, market: Market, seat: int, information: str) -> np.ndarray:
    """A copy of a user's table that compiled code can read, which checks no bounds itself."""
    choices, stocks = len(market.prices), market.opening_stock
    if given.shape == (1,) * 5 and given.item() == AT_RANDOM:
        given = np.full((*given.shape, choices), 1 / choices)
    check_table_shape(given, market, seat)
    rival = stocks[(seat + 1) % market.firms]
    full = market.horizon, choices + 1, choices + 1, stocks[seat] + 1, rival + 1
    what = f"the table for seat {seat}"
    if given.shape[4] > 1 and information != "full":
        raise InputError('a table that depends on the rival\'s stock needs information = "full"')
    table = given[tuple(map(slice, full))]
    if table.dtype.kind not in "fiub" or not np.isfinite(table).all() or table.min() < 0:
        raise InputError(f"{what} must hold finite numbers that are not negative")
    if not is_mixed(table):
        if table.max() > choices or (table % 1).any() or not _fills_every_move(table):
            raise InputError(
                f"{what} must hold levels: whole numbers from 1, for the lowest price, to "
                f"{choices}. Level 0 may stand only where the firm never moves"
            )
        return table.astype(np.int16, order="C")
    totals = table.sum(axis=-1, keepdims=True, dtype=float)
    if not _fills_every_move(totals):
        raise InputError(f"{what} gives no price a chance in a situation that can occur")
    table = table.astype(np.float32 if table.dtype == np.float32 else float, order="C")
    np.divide(table, totals, out=table, where=(totals > 0) & (abs(totals - 1) > 1e-6))
    table.flags.writeable = False  # the rules then prepare it only once
    return table


def _fills_every_move(table: np.ndarray) -> bool:
    """Whether it is above 0 at the first move, and wherever the firm has a price and some stock."""
    later = tuple(
        slice(int(n > 1 and axis in (0, 1, 3)), None) for axis, n in enumerate(table.shape)
    )
    return bool(table[0, 0, :, -1, -1].all() and table[later].all())


def as_table(agent: BatchAgent) -> BatchAgent:
    """The agent's policy as a table, which the compiled rules play without asking it.

    An agent that has no policy, or one that is too large to keep, is returned as it is.
    """
    market, policies = agent.market, []
    if agent.table is not None or not agent.has_policy:
        return agent
    try:
        for period in range(market.horizon):
            policies.append(agent.policy(period))
            shape = np.broadcast_shapes(policies[0].shape, policies[-1].shape)
            if market.horizon * math.prod(shape) > _MOST_CELLS:
                return agent
    except UnsolvableError:
        return agent
    table = np.stack(np.broadcast_arrays(*policies))
    table.flags.writeable = table.dtype.kind != "f"  # chances are then prepared only once
    return GivenTable(market, agent.seat, table, agent.information)


def look_up(table: np.ndarray, seen: Layout, observations: np.ndarray) -> np.ndarray:
    """What a table gives for these observations: actions by [row], or chances by [row, action]."""
    period, stock, level, rival_levels, rival_stocks = seen.read(observations)
    cheapest = rival_levels[:, 0]
    if len(seen.rivals) > 1:
        none = len(seen.market.prices) + 1
        cheapest = np.where(rival_levels > 0, rival_levels, none).min(axis=1) % none
    situations = period, level, cheapest, stock, rival_stocks[:, 0]
    places = np.ravel_multi_index(situations, table.shape[: len(situations)], "clip")
    if is_mixed(table):
        return table[np.unravel_index(places, table.shape[:-1])]
    return np.maximum(table.take(places) - 1, 0)
