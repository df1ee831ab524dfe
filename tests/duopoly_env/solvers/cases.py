"""Tiny markets of every kind, and policies of every shape, for the solvers' tests."""

from types import SimpleNamespace

import numpy as np

from duopoly_env import load_market
from tests.reference import TINY

KINDS = {
    "poisson": TINY,
    "bernoulli": TINY.replace(sales="bernoulli"),
    "salvage": TINY.replace(salvage=(30, -12)),
    "unlimited": TINY.replace(stock="unlimited", sales="bernoulli"),
    "klein": load_market("klein").replace(horizon=4),
}


def any_policy(market, seat, axes, mixed):
    """An arbitrary memoryless agent. `axes` says by 0 or 1 on which of the four it depends."""
    rng, actions = np.random.default_rng([seat, *axes]), len(market.prices)
    stocks = market.opening_stock[seat] + 1, market.opening_stock[1 - seat] + 1
    shape = market.horizon, *np.where(axes, (actions + 1, actions + 1, *stocks), 1)
    table = rng.integers(1, actions + 1, shape).astype(np.int16)
    if mixed:  # two prices in each situation, so that the others have no chance
        first, second = np.eye(actions)[table - 1], np.eye(actions)[table % actions]
        table = first + rng.random((*shape, 1)) * (second - first)
    return SimpleNamespace(market=market, seat=seat, table=table, policy=table.__getitem__)
