"""The shapes that a demand may have, with a prior for each.

A shape is a function of parameters whose prior is the standard normal. It gives the logarithm of
the rate over a typical rate. Its parameters are columns, so one call tries several sets.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit


class Scaled(NamedTuple):
    """Offers without units, so that one prior serves every market.

    Attributes:
        time: From −1/2 to 1/2 over the season.
        price: As a multiple of the middle of the grid.
        rival: The rival's price likewise, or the highest if it has no offer.
        offered: Whether the rival has an offer.
        ceiling: The logarithm of one sale a period, as a multiple of the typical rate.
    """

    time: np.ndarray
    price: np.ndarray
    rival: np.ndarray
    offered: np.ndarray
    ceiling: float


def _power(z: np.ndarray, x: Scaled) -> np.ndarray:
    most = max(x.ceiling, 1)
    elasticity = 2.2 + 0.8 * z[2] - (0.5 + 0.7 * z[3]) * x.time
    reach = 0.5 - most + 1.5 * z[1] + (2 + 2.5 * z[4]) * x.time - elasticity * np.log(x.price)
    common = expit(1.2 + 1.2 * z[5]) * np.minimum(x.price, x.rival)
    crowding = 1 + x.offered * (x.price - common) / (x.rival - common)
    return most + 0.5 * z[0] + np.log(-np.expm1(-np.exp(reach)) / crowding)


def _logit(z: np.ndarray, x: Scaled) -> np.ndarray:
    sensitivity, worth = 3.5 * np.exp(0.6 * z[1]), 0.9 + 0.5 * z[2]
    own, rival = (np.exp(sensitivity * (worth - price)) for price in (x.price, x.rival))
    return 1.2 + 1.2 * z[0] + np.log(own / (1 + own + x.offered * rival))


def _linear(z: np.ndarray, x: Scaled) -> np.ndarray:
    choke, cross = 1 + 0.45 * z[1], expit(-0.3 + z[2])
    priced_out = choke + cross * x.price
    rival = np.where(x.offered, np.minimum(x.rival, priced_out), priced_out)
    return 0.5 + 1.2 * z[0] + np.log(np.logaddexp(0, 20 * (choke - x.price + cross * rival)) / 20)


def _exponential(z: np.ndarray, x: Scaled) -> np.ndarray:
    slope, cross = 2.2 * np.exp(0.6 * z[1]), 0.45 + 0.3 * z[2]
    return -0.5 + 1.3 * z[0] - slope * (x.price - 1 - cross * (x.rival - 1))


def _segment(z: np.ndarray, x: Scaled, budget: float, loyalty: float, steep: float) -> np.ndarray:
    """The rate of customers with about one budget. Their number and their budget change with time.

    The loyal ones ignore the rival, and the others lean to the cheaper offer.
    """
    waves = [np.cos(number * np.pi * (x.time + 0.5)) / number for number in range(1, 5)]
    arrivals = np.exp(1.1 * z[0] + 1.1 * sum(map(np.multiply, z[5:9], waves)))
    room = np.log(budget / x.price) + 0.38 * z[1] + 0.17 * sum(map(np.multiply, z[9:], waves))
    loyal, keenness = expit(loyalty + 1.5 * z[2]), 8 * np.exp(z[3])
    lost = x.offered * (1 - loyal) * expit(keenness * np.log(x.price / x.rival))
    return arrivals * expit(steep * np.exp(0.7 * z[4]) * room) * (1 - lost)


def _one_segment(z: np.ndarray, x: Scaled) -> np.ndarray:
    return 0.9 + np.log(_segment(z, x, budget=0.9, loyalty=-1.5, steep=4))


def _two_segments(z: np.ndarray, x: Scaled) -> np.ndarray:
    thrifty = _segment(z[:11], x, budget=0.65, loyalty=-2, steep=7)
    return np.log(2 * thrifty + 0.75 * _segment(z[11:], x, budget=1.3, loyalty=-0.5, steep=7))


class Shape(NamedTuple):
    """A shape, and what is expected of it.

    Attributes:
        log_rates: By [set of parameters, offer], from parameters by [parameter, set, 1].
        parameters: How many it has.
        slack: How far the demand is expected to depart from it, as a factor of the usual spreads.
        chance: Its prior chance.
    """

    log_rates: Callable[[np.ndarray, Scaled], np.ndarray]
    parameters: int
    slack: float
    chance: float


SHAPES = {
    "power": Shape(_power, 6, 0.03, 0.125),
    "logit": Shape(_logit, 3, 0.03, 0.125),
    "linear": Shape(_linear, 3, 0.03, 0.125),
    "exponential": Shape(_exponential, 3, 0.03, 0.125),
    "one segment": Shape(_one_segment, 13, 0.9, 0.25),
    "two segments": Shape(_two_segments, 22, 0.4, 0.25),
}
