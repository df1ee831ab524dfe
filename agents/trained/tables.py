"""Tables of prices or of chances, as agents and as the arrays in which they are saved."""

from collections.abc import Mapping, Sequence

import numpy as np

from agents.trained.arrays import Arrays
from duopoly_env.agent import BatchAgent, GivenTable
from duopoly_env.engine import AT_RANDOM
from duopoly_env.errors import InputError
from duopoly_env.markets import Market

_STOCK, _RIVAL_STOCK, _ACTION = 3, 4, 5  # axes


def table_weights(agents: Sequence[BatchAgent]) -> Arrays:
    """The tables of these agents, by seat. Levels take one byte each where they fit."""
    weights = {}
    for agent in agents:
        table, actions = agent.table, len(agent.market.prices)
        assert table is not None
        if table.dtype.kind != "f" and (table == AT_RANDOM).any():
            chosen = np.maximum(table, 1)[..., None] == np.arange(1, actions + 1)
            table = np.where(table[..., None] == AT_RANDOM, 1 / actions, chosen)
        small = table.dtype.kind != "f" and actions < 256
        weights[f"seat{agent.seat}"] = table.astype(np.uint8 if small else table.dtype)
    return weights


def table_agent(
    weights: Mapping[str, np.ndarray], market: Market, seat: int, information: str, role: int
) -> GivenTable:
    """The agent that plays, in `seat`, the table that was made for the seat `role`."""
    table = weights.get(f"seat{role}", np.empty(0))
    _check(table, market, role, information)
    for axis, firm in (_STOCK, seat), (_RIVAL_STOCK, (seat + 1) % market.firms):
        if table.shape[axis] not in (1, stocks := market.opening_stock[firm] + 1):
            table = table.take(np.arange(stocks), axis, mode="clip")  # as the most that it knows
    return GivenTable(market, seat, table, information)


def _check(table: np.ndarray, market: Market, seat: int, information: str) -> None:
    """Compiled code checks no bounds, so every table from a file passes here first."""
    levels, stocks = len(market.prices) + 1, [stock + 1 for stock in market.opening_stock]
    rival_stocks = stocks[(seat + 1) % market.firms] if information == "full" else 1
    whole = market.horizon, levels, levels, stocks[seat], rival_stocks
    mixed = table.dtype.kind == "f"
    if (
        table.ndim != len(whole) + mixed
        or any(length not in (1, full) for length, full in zip(table.shape, whole, strict=False))
        or (mixed and table.shape[_ACTION] != levels - 1)
    ):
        raise InputError("the table does not fit the market that agent.json describes")
    if mixed and not (table.min() >= 0 and np.abs(table.sum(_ACTION, float) - 1).max() < 1e-3):
        raise InputError("the table's chances are not finite numbers that add up to 1")
    if not mixed and not 0 <= table.min() <= table.max() < levels:
        raise InputError("the table holds a price that the market does not have")
