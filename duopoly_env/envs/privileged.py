"""What only a simulator knows: the whole state, and every firm's sales beside their mean."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from duopoly_env.compiling import kernel
from duopoly_env.engine import Batch, Rules, State, rates_of, sales_pmf
from duopoly_env.markets import Market, mean_sales

Info = dict[str, np.ndarray]


def state_space(market: Market) -> Box:
    """The space of one market's state."""
    return Box(0.0, 1.0, (1 + 2 * market.firms,), np.float32)


def states(batch: Batch) -> np.ndarray:
    """By [row]: the part of the season gone, then each firm's stock and price, in [0, 1]."""
    market, state = batch.market, batch.state
    moves = state.move - state.move % market.firms if market.simultaneous else state.move
    time = moves[:, None] / (market.horizon * market.firms)
    prices = batch.rules.prices[state.level] / market.prices[-1]
    return np.hstack([time, state.stock / market.opening_stock, prices], dtype=np.float32)


def privileged_info(batch: Batch, since: np.ndarray) -> Info:
    """The states, and by [row, firm] the sales and their mean from each row's move `since` on.

    An interval's mean is the expectation at its start, given the prices and the firm's stock. So
    the sales less their mean have mean zero, whatever the firms do.
    """
    sales, means = np.zeros((2, batch.size, batch.market.firms))
    batch.call(_add_sales, np.ascontiguousarray(since, np.int64), sales, means)
    return {"state": states(batch), "sales": sales, "mean_sales": means}


def of_row(info: Info, row: int) -> dict[str, Any]:
    """One market's part of a batch's info."""
    return {name: part[row] if part.ndim > 1 else part.item(row) for name, part in info.items()}


@kernel
def _add_sales(
    rules: Rules, state: State, since: np.ndarray, sales: np.ndarray, means: np.ndarray
) -> None:
    firms = len(rules.opening)
    for row, record in enumerate(state.history):
        rates = rates_of(rules, state, row)
        for move in range(since[row], state.move[row]):
            for firm in range(firms):
                sales[row, firm] += state.sales[row, move, firm]
                mean = mean_sales(rates, move, firm, record[move, :, 0], firms)
                if rules.unlimited:
                    means[row, firm] += mean
                    continue
                stock = record[move - 1, firm, 1] if move else rules.opening[firm]
                for sold in range(sales_pmf(mean, rates.bernoulli, stock, state.pmf)):
                    means[row, firm] += sold * state.pmf[sold]
