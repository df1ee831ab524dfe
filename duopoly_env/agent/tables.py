"""Agents that are tables, which the compiled rules play without asking them."""

import numpy as np

from duopoly_env.agent.batched import BatchAgent
from duopoly_env.engine import Layout, is_mixed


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
