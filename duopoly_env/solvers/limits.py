"""How large a market the solvers take."""

from functools import lru_cache

import numpy as np

from duopoly_env.engine import pmf_length
from duopoly_env.errors import UnsolvableError
from duopoly_env.markets import Market, tabulate

MOST_BYTES = 4e9


def check_solvable(market: Market, what: str, planes: float) -> None:
    """Refuse an oligopoly, or work that keeps too many `planes` of stocks for each price."""
    if market.firms != 2:
        raise UnsolvableError(f"{what} needs exactly two firms, and this market has {market.firms}")
    pad = most_sales(market)
    plane = (pad + market.opening_stock[0] + 1) * (pad + market.opening_stock[1] + 1)
    check_memory(what, 8 * planes * (len(market.prices) + 1) * plane)


def check_memory(what: str, needed: float) -> None:
    """Refuse work that needs too many bytes."""
    if needed > MOST_BYTES:
        raise UnsolvableError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory on this market, and the limit is "
            f"{MOST_BYTES / 1e9:g} GB: use less stock, fewer prices or a shorter horizon"
        )


def most_sales(market: Market, move: int | None = None) -> int:
    """The most by which a solver lets a stock fall, in a move's interval or in any."""
    if market.unlimited:
        return 0
    means = greatest_means(market)
    mean = means.max() if move is None else means[move]
    return pmf_length(mean, market.sales == "bernoulli", max(market.opening_stock)) - 1


@lru_cache(maxsize=64)
def greatest_means(market: Market) -> np.ndarray:
    """By move, the greatest mean sales of any firm at any prices."""
    rates = tabulate(market)
    return (rates.trend[: -market.firms] * rates.base.max(axis=3)).max(axis=(1, 2))


def duration(seconds: float) -> str:
    """An estimated time, in words."""
    for unit, length in ("days", 86_400), ("hours", 3_600), ("minutes", 60), ("seconds", 1):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return "a second or two"
