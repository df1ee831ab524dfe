"""Agents that are tables, which the compiled rules play without asking them."""

import numpy as np

from duopoly_env.agent.batched import BatchAgent
from duopoly_env.engine import Layout


class TableAgent(BatchAgent):
    """An agent that is nothing but its table."""

    memoryless = True

    @property
    def table(self) -> np.ndarray:
        raise NotImplementedError

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return look_up(self.table, self.layout, observations)

    def policy(self, period: int) -> np.ndarray:
        return self.table[min(period, len(self.table) - 1)]


def look_up(table: np.ndarray, seen: Layout, observations: np.ndarray) -> np.ndarray:
    """The actions that a table of levels gives for these observations."""
    period, stock, level, rival_levels, rival_stocks = seen.read(observations)
    cheapest = rival_levels[:, 0]
    if len(seen.rivals) > 1:
        none = len(seen.market.prices) + 1
        cheapest = np.where(rival_levels > 0, rival_levels, none).min(axis=1) % none
    situations = period, level, cheapest, stock, rival_stocks[:, 0]
    return np.maximum(table.take(np.ravel_multi_index(situations, table.shape, "clip")) - 1, 0)
