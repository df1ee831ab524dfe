"""Agents that are tables, which the compiled rules play without asking them."""

import math

import numpy as np

from duopoly_env.agent.batched import BatchAgent
from duopoly_env.engine import Layout, is_mixed
from duopoly_env.errors import UnsolvableError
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
