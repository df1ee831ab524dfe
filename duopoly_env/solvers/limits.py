"""Which markets the solvers take."""

from functools import lru_cache

import numpy as np

from duopoly_env.engine import pmf_length
from duopoly_env.errors import UnsolvableError
from duopoly_env.markets import Market, tabulate

MOST_BYTES = 4e9


def check_solvable(market: Market, what: str, planes: float, *, any_moves: bool = False) -> None:
    """Refuse an oligopoly, or work that keeps too many `planes` of stocks for each price.

    Simultaneous moves are refused too, unless the caller says with `any_moves` that it knows them.
    """
    if market.simultaneous and not any_moves:
        raise UnsolvableError(
            f"{what} needs firms that take turns, and in this market they move simultaneously"
        )
    if market.firms != 2:
        raise UnsolvableError(f"{what} needs exactly two firms, and this market has {market.firms}")
    pad = most_sales(market)
    plane = (pad + market.opening_stock[0] + 1) * (pad + market.opening_stock[1] + 1)
    check_memory(what, 8 * planes * (len(market.prices) + 1) * plane)


def check_fk_is_defined(market: Market, what: str) -> None:
    """Refuse FK, or what builds on it, in a market with simultaneous moves."""
    if market.simultaneous:
        raise UnsolvableError(
            f"{what} is not defined with simultaneous moves, since a period's game may have no "
            'equilibrium in pure prices: take another agent, such as "uk"'
        )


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
