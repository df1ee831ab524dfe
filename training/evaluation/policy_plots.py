"""Pictures of how agents answer their rivals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from duopoly_env.markets import Market
from training.plotting import new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from training.evaluation.punishment import Punishment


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


def punishment_figure(result: "Punishment", names: Sequence[str]) -> "Figure":
    """Both firms' mean prices around the forced cut or rise, and how far it moved them."""
    figure, grid = new_figure(7.5, 5.4, rows=2, sharex=True, height_ratios=[3, 2])
    first = max(result.period - 5, 0)
    calm, shaken = (np.array(p, float)[:, first:] for p in (result.undisturbed, result.disturbed))
    periods = first + np.arange(calm.shape[1])
    for seat, name in enumerate(names):
        who, colour = f"seat {seat} {plain(name)}".strip(), f"C{seat}"
        grid[0, 0].plot(periods, calm[seat], "--", color=colour, label=f"{who}, undisturbed")
        label = f"{who}, with the {result.direction}"
        grid[0, 0].plot(periods, shaken[seat], ".-", color=colour, label=label)
        grid[1, 0].plot(periods, shaken[seat] - calm[seat], ".-", color=colour)
    action = f"Seat {result.seat} {'cuts' if result.direction == 'cut' else 'raises its price'}"
    title = f"{action} in period {result.period} ({result.episodes:,} simulated seasons)"
    grid[0, 0].set(ylabel="mean price", title=title)
    grid[1, 0].set(ylabel="difference", xlabel="period")
    figure.legend(loc="outside lower center", ncols=2, fontsize="small")
    return figure
