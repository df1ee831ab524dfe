"""Pictures of one season."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from duopoly_env.engine import Season
from duopoly_env.envs import draw_season
from duopoly_env.errors import InputError
from training.files import PathLike
from training.plotting import claim_picture, new_figure, plain, save

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_season(
    season: Season, path: PathLike, *, labels: Sequence[str] = (), overwrite: bool = False
) -> None:
    """Save a picture of a season's prices and stocks.

    Args:
        season: What `play` returned.
        path: The picture's file, ending in .png, .svg, .pdf or .jpg.
        labels: A name for each firm.
        overwrite: Whether to replace a file that is there.
    """
    if len(labels) not in (0, season.market.firms):
        raise InputError(f"give one label for each of the {season.market.firms} firms")
    save(season_figure(season, labels), claim_picture(path, overwrite))


def season_figure(season: Season, labels: Sequence[str] = (), width: float = 7.5) -> "Figure":
    """Prices above, stocks below, and the profits in the legend."""
    figure, grid = new_figure(width, 0.6 * width + 0.4, rows=2, sharex=True)
    names = labels or [f"firm_{seat}" for seat in range(season.market.firms)]
    form = ",.0f" if max(map(abs, season.profit)) >= 100 else ".2f"
    entries = [f"{plain(n)}: profit {p:{form}}" for n, p in zip(names, season.profit, strict=True)]
    draw_season(season, grid[0, 0], grid[1, 0], entries)
    return figure
