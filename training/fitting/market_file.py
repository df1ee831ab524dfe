"""The market round a fitted demand, and the text of its file."""

import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from duopoly_env.errors import InputError
from duopoly_env.markets import Demand, Market, market_to_toml
from training.fitting.price_grid import price_grid
from training.fitting.reading import CheckedLog
from training.fitting.sales_log import SalesLog

_MOST_PERIODS = 10_000
_MOST_STOCK = 1_000_000
_LEAST_DELAY = 0.001  # the firms still take turns, which FK needs


class Outline(NamedTuple):
    """A market that still lacks its demand, and sentences on where its settings come from."""

    market: Market
    sources: list[str]


def outline_market(log: CheckedLog, base: Market | None, most_prices: int = 50) -> Outline:
    """The given market, or else the one that the log shows."""
    if base is not None:
        source = "Horizon, stock, prices and all else but the demand come from the given --market."
        return Outline(base, [source])
    periods, horizon = log.periods, min(log.periods, _MOST_PERIODS)
    stock, stock_source = _stock(log.rows, log.doubtful_seasons)
    prices, prices_source = price_grid(log.rows, most_prices)
    cut = f", cut from {periods:,} periods to {horizon:,}" if horizon < periods else ""
    sources = [
        f"The horizon comes from the log: it is its longest season{cut}.",
        stock_source,
        prices_source,
        "The delay is as short as the log allows, since nobody buys until both firms have a price.",
        "A log has no costs, so the cost is 0 and profit is revenue. Set your own.",
    ]
    delay = max(unlogged_start(log.rows), _LEAST_DELAY)
    market = Market(horizon=horizon, stock=stock, cost=0, prices=prices, delay=delay)
    return Outline(market, sources)


def unlogged_start(log: SalesLog) -> float:
    """The part of the first period that no season's rows cover, if they cover any of it.

    A market sells nothing until both firms have a price, so this is the delay that matches the log.
    """
    first = log.start < 1
    covered = np.bincount(log.season_index[first], log.duration[first]).max(initial=0)
    return round(max(1 - float(covered), 0), 3) % 1


def _stock(log: SalesLog, doubtful_seasons: np.ndarray) -> tuple[int | str, str]:
    known = np.isfinite(log.stock)
    if not known.any():
        return "unlimited", "The stock is unlimited, because the log has none."
    opening = np.zeros(max(log.season_index.max(), doubtful_seasons.max(initial=0)) + 1)
    np.maximum.at(opening, log.season_index[known], log.stock[known])
    seasons = np.count_nonzero(opening)
    opening[doubtful_seasons] = 0
    if np.count_nonzero(opening) <= seasons / 2:
        return "unlimited", "The stock is unlimited, as the log's is not a season's. Set your own."
    if (stock := int(np.ceil(np.median(opening[opening > 0])))) > _MOST_STOCK:
        return "unlimited", f"The stock is unlimited, because the log's is over {_MOST_STOCK:,}."
    among = ", of those without refills" if doubtful_seasons.size else ""
    return stock, f"Both firms' stock comes from the log: it is the median season's highest{among}."


def complete_market(outline: Outline, demand: Demand) -> Outline:
    """The market with the fitted demand for every firm."""
    market, sources = outline
    try:
        return Outline(market.replace(demand=demand), sources)
    except InputError as error:
        refusal = InputError(f"the fitted {demand.kind} demand cannot be played: {error}")
    if not market.unlimited:
        raise refusal
    try:
        market = market.replace(demand=demand, sales="expected")
    except InputError:
        raise refusal from None
    return Outline(market, [*sources, 'Sales are "expected": they are too many to draw at random.'])


def market_text(market: Market, comments: Iterable[str]) -> str:
    """A market file that begins with these comments."""
    printable = ("".join(c if c.isprintable() else " " for c in comment) for comment in comments)
    lines = [line for text in printable for line in textwrap.wrap(text, 98, subsequent_indent="  ")]
    return "".join(f"# {line}\n" for line in lines) + "\n" + market_to_toml(market)
