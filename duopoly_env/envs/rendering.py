"""A season as text and as a picture. Both show everything, the stocks included."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import logger

from duopoly_env.engine import Batch, Season, recorded_season
from duopoly_env.errors import unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METADATA: dict[str, Any] = {"render_modes": ["human", "ansi", "rgb_array"], "render_fps": 8}


def check_render_mode(mode: str | None) -> str | None:
    """`mode`, if it is None or one of the render modes."""
    if mode is not None and mode not in METADATA["render_modes"]:
        raise unknown("render_mode", mode, METADATA["render_modes"])
    return mode


def render(batch: Batch, mode: str | None, row: int = 0) -> Any:
    """One market's season so far: printed, as text, or as an array of pixels."""
    if mode is None:
        logger.warn("render() shows nothing, because the environment has no render_mode")
        return None
    season = recorded_season(batch, row)
    if mode == "rgb_array":
        return _pixels(season)
    if mode == "ansi":
        return _text(season)
    print(_text(season))
    return None


def draw_season(season: Season, prices: "Axes", stocks: "Axes", labels: Sequence[str] = ()) -> None:
    """Draw the firms' price paths on one pair of axes, and their stocks on another.

    With unlimited stock, the second shows the sales so far.
    """
    market = season.market
    items = _sold_so_far(season) if market.unlimited else season.stock
    for firm in range(market.firms):
        offers = np.where(season.prices[:, firm] > 0, season.prices[:, firm], np.nan)
        style: dict[str, Any] = {"color": f"C{firm}", "drawstyle": "steps-post"}
        prices.plot(
            season.times, np.append(offers, offers[-1:] if len(offers) else np.nan), **style
        )
        label = labels[firm] if labels else f"firm_{firm}"
        stocks.plot(season.times, items[:, firm], label=label, **style)
    prices.set(xlim=(0, market.horizon), ylim=(0, market.prices[-1] * 1.05), ylabel="price")
    stocks.set(xlim=(0, market.horizon), ylim=(0, (items.max() or 1) * 1.08))
    stocks.set(xlabel="time", ylabel="sold so far" if market.unlimited else "stock")
    stocks.yaxis.get_major_locator().set_params(integer=items.max() >= 1)  # type: ignore[call-arg]
    stocks.legend(fontsize="small", ncols=1 + market.firms // 6)


def _sold_so_far(season: Season) -> np.ndarray:
    return np.vstack([np.zeros(season.market.firms), season.sales.cumsum(axis=0)])


def _text(season: Season) -> str:
    market = season.market
    standing = season.prices[-1] if len(season.prices) else np.zeros(market.firms)
    lines = [f"time {season.times[-1]:g} of {market.horizon}"]
    for firm, (price, stock) in enumerate(zip(standing, season.stock[-1], strict=True)):
        offer = f"price {price:g}" if price and stock else "no offer"
        items = f"sold {season.sales[:, firm].sum():g}" if market.unlimited else f"stock {stock}"
        lines += [f"  firm_{firm}: {offer}, {items}, profit {season.profit[firm]:.2f}"]
    return "\n".join(lines)


def _pixels(season: Season) -> np.ndarray:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.8), dpi=100)
    draw_season(season, figure.add_subplot(211), figure.add_subplot(212))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
