"""How a demand may depart from its shape: terms that are added to the logarithm of the rate.

The terms come in families. A family's weights are normal with one spread, which the sales revise.
"""

import numpy as np

from duopoly_env.markets import Market
from training.learning.model_based.sales import Offers

SPREADS = {
    "time": 0.35,
    "period": 0.06,
    "cycle": 0.06,
    "price": 0.5,
    "time by price": 0.4,
    "rival": 0.25,
    "rival by price or time": 0.25,
}
OF_TIME = "time", "period", "cycle"
"""Every kind of demand may have multipliers, so these families have the same spread in all."""

_MOST_PARTS, _MOST_WAVES = 52, 16


def departures(rules: Market, offers: Offers, cycle: int) -> list[np.ndarray]:
    """The terms of each family in `SPREADS`, by [offer, term]."""
    count, offered = len(rules.prices), offers.rival_price > 0
    own, rival = (
        np.interp(price, rules.prices, (np.arange(count) + 0.5) / count)
        for price in (offers.price, offers.rival_price)
    )
    time = _waves((offers.time + 0.25) / rules.horizon, 7)
    price, parts = _waves(own, _MOST_WAVES), min(rules.horizon, _MOST_PARTS)
    # The rival's terms are measured from a tie, and no offer is like a high price.
    gap = np.where(offered, rival - own, 0.3)[:, None]
    sides = np.tanh(gap * np.array([2, 8, 200]))
    return [
        time,
        np.eye(parts)[(offers.time.astype(int) * parts // rules.horizon).clip(max=parts - 1)],
        np.eye(cycle)[offers.day % cycle],
        price,
        _products(time[:, :3], price[:, :5]),
        np.c_[sides, abs(sides[:, 1:]), 4 * gap.clip(0), 4 * gap.clip(max=0), ~offered],
        _products(sides[:, 1:2], np.c_[price[:, :4], time[:, :2]]),
    ]


def _waves(place: np.ndarray, count: int) -> np.ndarray:
    """Cosines over 0 to 1. With equal spreads, their sum is a random walk."""
    numbers = np.arange(1, count + 1, dtype=np.float32)
    return np.cos(np.pi * numbers * place[:, None].astype(np.float32)) / numbers


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, :, None] * second[:, None]).reshape(len(first), -1)
