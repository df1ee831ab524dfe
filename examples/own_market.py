"""A market with a demand function of one's own, and the baselines' exact scores in it."""

import math

import training
from duopoly_env import Market


def ticket_rate(time: float, price: float, rival_price: float) -> float:
    """Mean sales a period. `rival_price` is 0 when the rival has no offer."""
    interested = (1 + time / 10) * math.exp(-price / 40)
    return interested / (1 + math.exp((price - rival_price) / 8)) if rival_price else interested


market = Market(
    horizon=20,
    stock=(4, 8),
    cost=5,
    prices=[19.99, 29.99, 39.99, 49.99, 59.99, 79.99],
    demand=ticket_rate,
)

for agent in "fk", "uk", "undercut", "random":
    score = training.score(agent, opponent="uk", market=market)
    print(f"{agent:9} earns {score.profit:6.2f} against UK, {score.share:.1%} of the ceiling")
