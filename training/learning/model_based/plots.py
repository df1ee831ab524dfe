"""A picture of the rival's estimated replies."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from duopoly_env.markets import Market
from training.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TIMES = 0.15, 0.45, 0.75  # shares of the season


def replies_figure(market: Market, replies: Mapping[int, np.ndarray]) -> "Figure":
    """The rival's mean reply to each of our prices, from its table of chances by its seat.

    It is shown at three times, for the stocks that even sales would have left, and for a little
    more and less of the rival's.
    """
    prices, rows = np.array(market.prices), len(replies)
    figure, grid = new_figure(11, 0.4 + 3.4 * rows, rows, len(_TIMES), sharex=True, sharey=True)
    for row, (seat, table) in zip(grid, replies.items(), strict=True):
        for axes, time in zip(row, _TIMES, strict=True):
            period, opening = int(time * market.horizon), market.opening_stock[seat]
            ours = max(round((1 - time) * market.opening_stock[1 - seat]), 1)
            stocks = np.round((1 - time + np.array([-0.15, 0, 0.15])) * opening).clip(1, opening)
            for stock in np.unique(stocks).astype(int):
                mean = table[period, 0, 1:, stock, ours] @ prices
                axes.plot(prices, mean, label=f"it has {stock} left")
            axes.plot(prices, prices, ":", color="grey", label="our price")
            axes.set(title=f"Period {period}, we have {ours} left", xlabel="Our price")
            axes.legend(frameon=False)
        row[0].set_ylabel(f"Mean reply of seat {seat}")
    figure.suptitle("The rival's estimated replies. They are least sure at prices seldom tried.")
    return figure
