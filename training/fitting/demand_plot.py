"""A picture of a market's demand."""

import numpy as np

from duopoly_env.markets import MarketLike, interval_mean, load_market, move_times, tabulate
from training.files import PathLike
from training.plotting import claim_picture, new_figure, save


def plot_demand(market: MarketLike, path: PathLike, *, overwrite: bool = False) -> None:
    """Save a picture of each firm's sales rate by its price, early, midway and late in a season.

    The rate is drawn for a firm alone, and for one whose rivals all ask the grid's middle price.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        path: The picture's file, ending in .png, .svg, .pdf or .jpg.
        overwrite: Whether to replace a file that is there.
    """
    market, picture = load_market(market), claim_picture(path, overwrite)
    rates, times, firms = tabulate(market), move_times(market), market.firms
    selling = firms - 1 + np.flatnonzero(np.diff(times)[firms - 1 :])
    moves = np.unique(selling[np.linspace(0, len(selling) - 1, 3).astype(int)])
    middle, shown = (len(market.prices) + 1) // 2, min(firms, 3)
    figure, grid = new_figure(4.6 * shown, 3.8, columns=shown, sharey=True)
    for firm, axes in enumerate(grid[0]):
        for rivals, style in ((0, "-"), (middle, "--")):
            levels = np.full((len(market.prices), firms), rivals)
            levels[:, firm] = np.arange(len(market.prices)) + 1
            company = f"rival at {market.prices[middle - 1]:g}" if rivals else "alone"
            for colour, move in enumerate(moves):
                means = [interval_mean(rates, move, firm, row) for row in levels]
                rate = np.divide(means, times[move + 1] - times[move])
                label = f"time {times[move]:.3g}, {company}"
                axes.plot(market.prices, rate, style, color=f"C{colour}", label=label)
        axes.set(title=f"firm_{firm}", xlabel="own price")
    grid[0, 0].set(ylabel="mean sales a period", ylim=(0, None))
    grid[0, -1].legend(fontsize="small")
    save(figure, picture)
