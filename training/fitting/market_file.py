"""The market round a fitted demand, and the text of its file."""

import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from duopoly_env.errors import InputError
from duopoly_env.markets import Demand, Market, market_to_toml
from training.fitting.sales_log import SalesLog

_MOST_PERIODS = 10_000
_MOST_PRICES = 50
_MOST_STOCK = 1_000_000
_FINEST_GAP = 2e-6  # of the highest price


class Outline(NamedTuple):
    """A market that still lacks its demand, and sentences on where its settings come from."""

    market: Market
    sources: list[str]


def outline_market(log: SalesLog, periods: int, base: Market | None) -> Outline:
    """The given market, or else the one that the log shows."""
    if base is not None:
        source = "Horizon, stock, prices and all else but the demand come from the given --market."
        return Outline(base, [source])
    horizon, (stock, stock_source) = min(periods, _MOST_PERIODS), _stock(log)
    prices, prices_source = _prices(log)
    cut = f", cut from {periods:,} periods to {horizon:,}" if horizon < periods else ""
    sources = [
        f"The horizon comes from the log: it is its longest season{cut}.",
        stock_source,
        prices_source,
        "A log has no costs, so the cost is 0 and profit is revenue. Set your own.",
    ]
    return Outline(Market(horizon=horizon, stock=stock, cost=0, prices=prices), sources)


def _stock(log: SalesLog) -> tuple[int | str, str]:
    known = np.isfinite(log.stock)
    if not known.any():
        return "unlimited", "The stock is unlimited, because the log has none."
    opening = np.zeros(log.season.max() + 1)
    np.maximum.at(opening, log.season[known], log.stock[known])
    if (stock := int(np.ceil(np.median(opening[opening > 0])))) > _MOST_STOCK:
        return "unlimited", f"The stock is unlimited, because the log's is over {_MOST_STOCK:,}."
    return stock, "Both firms' stock comes from the log: it is the median season's highest."


def _prices(log: SalesLog) -> tuple[list[float], str]:
    seen = np.unique(np.append(log.price, log.rival_price[log.rival_price > 0]))
    source = "The prices come from the log: they are all that either firm asked."
    if len(seen) > _MOST_PRICES:
        source = f"The prices come from the log: round steps that span its {len(seen):,} prices."
        low, high = (log.price.min(), log.price.max()) if np.ptp(log.price) else seen[[0, -1]]
        least = (high - low) / (_MOST_PRICES - 3)
        steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 2.5, 5, 10])
        step = steps[steps >= least][0]
        between = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step
        seen = np.unique([seen[0], *between, seen[-1]])
    distinct = np.append(np.diff(seen) > _FINEST_GAP * seen[-1], True)
    kept = seen[distinct & (seen > _FINEST_GAP * seen[-1])]
    return [float(f"{price:.10g}") for price in kept], source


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
