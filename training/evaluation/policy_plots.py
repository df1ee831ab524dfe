"""A picture of how a policy answers its rival's price."""

from typing import TYPE_CHECKING

import numpy as np

from duopoly_env.markets import Market
from training.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def response_figure(market: Market, seat: int, period: int, prices: np.ndarray) -> "Figure":
    """A policy's price by the rival's, for a few stocks. `prices` has a policy's four axes."""
    rival_stocks = _a_few(market.opening_stock[1 - seat], 3) if prices.shape[3] > 1 else [0]
    titled = prices.shape[3] > 1 and not market.unlimited
    shape = len(prices), len(market.prices) + 1, market.opening_stock[seat] + 1, prices.shape[3]
    prices = np.broadcast_to(prices, shape)[len(prices) // 2]
    figure, grid = new_figure(
        2.5 + 3 * len(rival_stocks), 4, columns=len(rival_stocks), sharey=True
    )
    for axes, rival_stock in zip(grid[0], rival_stocks, strict=True):
        axes.plot(market.prices, market.prices, ":", color="grey", label="same price")
        for stock in _a_few(market.opening_stock[seat], 4):
            label = "its price" if market.unlimited else f"stock {stock}"
            axes.plot(market.prices, prices[1:, stock, rival_stock], ".-", label=label)
        axes.set(xlabel="rival's price", title=f"rival's stock {rival_stock}" if titled else "")
    grid[0, 0].set(ylabel="price")
    standing = f", own standing price {market.prices[shape[0] // 2 - 1]:g}" if shape[0] > 1 else ""
    figure.suptitle(f"Seat {seat} in period {period}{standing}")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _a_few(most: int, count: int) -> list[int]:
    return np.unique(np.linspace(1, most, count).round().astype(int)).tolist()
