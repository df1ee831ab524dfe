"""Markets in which a fixed price does badly, for `model_based.py`.

Even numbers have a demand of a kind that `fit` knows, and odd ones do not.
"""

import numpy as np
from scipy.special import expit, ndtr

import agents
from duopoly_env import Market, TableDemand
from duopoly_env.agent import GivenTable, as_table

PERIODS = PRICES = 20


def known_demand(kind, top, rate, rng):
    """The keys of a demand that sells about `rate` a period at middling prices."""
    between = rng.uniform
    if kind == 0:
        elasticity, drift = between(2, 3.5), between(0.3, 1.2)
        scale = 3 * rate * (between(0.3, 0.55) * top) ** (elasticity - drift / 2)
        keys = {"kind": "power", "scale": scale, "elasticity": elasticity, "drift": drift}
        keys["substitution"] = between(0.6, 0.95)
    elif kind == 1:
        steep = between(5, 14)
        keys = {"kind": "logit", "arrivals": 3 * rate, "sensitivity": steep / top}
        keys["quality"] = steep * between(0.3, 0.7)
    elif kind == 2:
        slope = 3 * rate / top / between(0.35, 0.7)
        keys = {"kind": "linear", "intercept": 3 * rate, "slope": slope}
        keys["cross"] = slope * between(0.3, 0.75)
    else:
        slope = between(3, 8) / top
        keys = {"kind": "exponential", "intercept": np.log(rate) + between(0.6, 1.6)}
        keys |= {"slope": slope, "cross": slope * between(0.3, 0.7)}
    if rng.random() < 0.5:
        keys["seasonality"] = rng.lognormal(-0.1, 0.5, rng.integers(2, 6))
    return keys


def other_demand(kind, rate, rng):
    """A table with a moving budget, price thresholds, three groups, or a reference price."""
    between, grid = rng.uniform, np.arange(PRICES + 1) / PRICES
    time, price, rival = np.ix_((np.arange(PERIODS) + 0.5) / PERIODS, grid[1:], grid)

    def share(keenness):
        return np.where(rival > 0, expit(keenness * (rival - price)), 1)

    def peak(width):
        return np.exp(-(((time - between(0, 1)) / width) ** 2))

    if kind == 0:
        budget = between(0.25, 0.5) + between(0.2, 0.45) * rng.choice([time, 1 - time, peak(0.3)])
        rates = ndtr((budget - price) / between(0.05, 0.15)) * share(between(4, 20))
    elif kind == 1:
        steps = np.prod([1 - between(0.4, 0.8) * (price > at) for at in between(0.25, 0.9, 3)], 0)
        waves = 1 + between(0.2, 0.8) * np.sin(between(4, 16) * time + between(0, 6))
        rates = steps * waves * np.exp(-price) * (0.15 + share(between(8, 60)))
    elif kind == 2:
        rates = sum(
            size * peak(between(0.15, 0.6)) * expit((budget - price) * 18) * share(keenness)
            for size, budget, keenness in zip(
                between(0.5, 1.5, 3) * (1, 0.6, 0.35),
                between(-0.1, 0.1, 3) + np.array([0.3, 0.55, 0.85]),
                (40, 12, 3),
                strict=True,
            )
        )
    else:
        above = np.where(rival > 0, price - rival, -0.2)
        kinked = np.exp(-between(5, 14) * above.clip(0) - between(0.5, 3) * above.clip(max=0))
        rates = kinked * (0.3 + peak(0.2)) / (1 + (price / between(0.3, 0.7)) ** between(2, 5))
    return TableDemand(rates=rates * rate / rates[:, 4:12, 4:12].mean())


def rival_of(kind, market, seat, rng):
    """UK, FK, an undercutter, a markdown, a pacer or a follower. A third of them are noisy."""
    opening = market.opening_stock[seat]
    period, _, other, stock, _ = np.ogrid[:PERIODS, :1, : PRICES + 1, : opening + 1, :1]
    usual, other = rng.integers(6, 13), np.where(other > 0, other, PRICES)
    ahead = opening * (1 - period / PERIODS) - stock
    if kind < 2:
        spec = "fk" if kind and not market.simultaneous else "uk"
        levels = as_table(agents.make(spec, market, seat)).table
    else:
        rules = (
            other - 1,
            usual + 5 - period / 2,
            usual + 2 * ahead,
            (usual + other) / 2 + ahead - 1,
        )
        levels = np.clip(rules[kind - 2], 3, PRICES).astype(int)
    if rng.random() < 1 / 3:
        chances = np.exp(-abs(np.arange(1, PRICES + 1) - levels[..., None]) / rng.uniform(0.5, 1.5))
        levels = chances / chances.sum(axis=-1, keepdims=True)
    return GivenTable(market, seat, levels, "full" if levels.shape[4] > 1 else "hidden")


def hard_market(number, moves="alternating"):
    """A market, the learner's seat and its rival."""
    rng = np.random.default_rng([2, number])
    top, stock = rng.choice([20, 100, 200, 400, 1000]), rng.integers(4, 10, 2)
    rate, kind = stock.mean() / PERIODS * rng.uniform(0.5, 1.3), number // 2 % 4
    market = Market(
        horizon=PERIODS,
        prices=np.arange(1, PRICES + 1) * top / PRICES,
        stock=stock,
        cost=top * rng.uniform(0, 0.12),
        demand=other_demand(kind, rate, rng) if number % 2 else known_demand(kind, top, rate, rng),
        moves=moves,
    )
    seat = int(rng.integers(2))
    return market, seat, rival_of(rng.integers(6), market, 1 - seat, rng)
