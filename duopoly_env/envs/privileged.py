"""What only a simulator knows: the whole state, and every firm's sales beside their mean."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from duopoly_env.compiling import kernel
from duopoly_env.engine import Batch, Rules, State, indices, recorded_sales
from duopoly_env.markets import Market

Info = dict[str, np.ndarray]


def state_space(market: Market) -> Box:
    """The space of one market's state."""
    return Box(0.0, 1.0, (1 + 2 * market.firms,), np.float32)


def states(batch: Batch) -> np.ndarray:
    """By [row]: the part of the season gone, then each firm's stock and price, in [0, 1]."""
    found = np.empty((batch.size, 1 + 2 * len(batch.rules.opening)), np.float32)
    batch.call(_write_states, found)
    return found


def privileged_info(batch: Batch, since: np.ndarray) -> Info:
    """The states, and by [row, firm] the sales and their mean from each row's move `since` on."""
    sales, means = recorded_sales(batch, since, batch.state.move)
    return {"state": states(batch), "sales": sales, "mean_sales": means}


def of_row(info: Info, row: int) -> dict[str, Any]:
    """One market's part of a batch's info."""
    return {name: part[row] if part.ndim > 1 else part.item(row) for name, part in info.items()}


@kernel
def _write_states(rules: Rules, state: State, out: np.ndarray) -> None:
    firms, top_price = len(rules.opening), rules.prices[-1]
    for row in indices(state.key):
        move = state.move[row] - state.move[row] % firms * rules.simultaneous
        out[row, 0] = move * (1 / (rules.horizon * firms))  # as float32 it equals the quotient
        for firm in range(firms):
            out[row, 1 + firm] = state.stock[row, firm] * (1 / rules.opening[firm])
            out[row, 1 + firms + firm] = rules.prices[state.level[row, firm]] / top_price
