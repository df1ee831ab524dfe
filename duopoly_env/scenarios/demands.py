"""The demands of the numbered scenarios: tables of customer segments, or the built-in kinds."""

import numpy as np

from duopoly_env.markets import (
    BertrandDemand,
    Demand,
    LinearDemand,
    LogitDemand,
    PowerDemand,
    TableDemand,
)
from duopoly_env.scenarios.draws import Draws
from duopoly_env.scenarios.shared import HORIZON, PRICES

_PARTS = 10  # of the season, in a table
_PRICES = np.array(PRICES, float)


def draw_demand(draws: Draws) -> Demand:
    """A demand that is the same for both firms."""
    if draws.chance(80):
        return _segments(draws)
    return draws.choice([_power, _logit, _linear, _bertrand])(draws)


def _segments(draws: Draws) -> Demand:
    """Thrifty and well-off customers, and perhaps some in between. Each come at their own time."""
    thrifty, well_off = draws.whole(50, 100), draws.whole(140, 210)
    rich_time = draws.choice([0.1, 0.5, 0.9, 0.9])
    other_time = draws.choice([time for time in (0.1, 0.5, 0.9) if time != rich_time])
    rates = draws.real(20, 45) * _segment(draws, thrifty, other_time)
    rich = draws.real(4, 9) * _segment(draws, well_off, rich_time)
    if draws.chance(25):  # they take a low price for poor quality, so their demand has a peak
        rich *= 1.3 * _ramp(_PRICES / (0.7 * well_off))[:, None]
    rates += rich
    if draws.chance(35):
        rates += draws.real(2, 6) * _segment(draws, (thrifty + well_off) / 2, draws.real(0, 1))
    if draws.chance(40):  # fewer buy from each round price on
        drop, every = draws.real(0.65, 0.85), draws.choice([50, 100])
        for price in range(every, PRICES[-1] + 1, every):
            rates[:, price <= _PRICES] *= drop
    return TableDemand(rates=rates.round(4), seasonality=_peaks(draws))


def _segment(draws: Draws, budget: float, time: float) -> np.ndarray:
    """The rates of one customer a season, by [part of the season, price, rival's level].

    She can afford prices up to about her budget. If she can afford both offers, a loyal one takes
    her own firm's, and a bargain hunter is likely to take the cheaper.
    """
    progress = (np.arange(_PARTS) + 0.5) / _PARTS
    arrivals = 0.02 + _ramp(1 - abs(progress - time) / draws.real(0.2, 0.4))
    arrivals *= _PARTS / HORIZON / arrivals.cumsum()[-1]
    affords = _ramp(0.5 + (budget - _PRICES) / (budget * draws.real(0.15, 0.6)))
    loyal, gap = draws.choice([0, 0.1, 0.3, 0.7]), _PRICES[:, None] - _PRICES
    leaves = loyal / 2 + (1 - loyal) * _ramp(0.5 + gap / draws.whole(10, 60))
    stays = 1 - leaves * np.minimum(affords / np.maximum(affords[:, None], 1e-9), 1)
    return arrivals[:, None, None] * (affords[:, None] * np.insert(stays, 0, 1, axis=1))


def _ramp(x: np.ndarray) -> np.ndarray:
    """A smooth rise from 0 at `x = 0` to 1 at `x = 1`."""
    x = x.clip(0, 1)
    return x * x * (3 - 2 * x)


def _peaks(draws: Draws) -> tuple[float, ...]:
    """A seasonality with up to two short rushes."""
    multipliers = [1.0] * HORIZON
    for _ in range(draws.whole(0, 2)):
        start = draws.whole(0, HORIZON - 2)
        multipliers[start : start + 2] = [draws.real(1.5, 3)] * 2
    return tuple(multipliers)


def _power(draws: Draws) -> Demand:
    elasticity = draws.whole(3, 6)
    return PowerDemand(
        scale=draws.whole(40, 80) ** elasticity,
        elasticity=elasticity,
        drift=draws.real(0.12 * elasticity, 0.24 * elasticity),
        substitution=draws.real(0.7, 0.95),
        seasonality=_peaks(draws),
    )


def _logit(draws: Draws) -> Demand:
    sensitivity = draws.real(0.04, 0.12)
    return LogitDemand(
        arrivals=draws.real(0.6, 1.4),
        quality=(round(sensitivity * draws.whole(90, 180), 2),),
        sensitivity=sensitivity,
        seasonality=_peaks(draws),
    )


def _linear(draws: Draws) -> Demand:
    slope = draws.whole(8, 20)
    return LinearDemand(
        intercept=slope * draws.whole(40, 80) / 1000,
        slope=slope / 1000,
        cross=slope * draws.whole(50, 80) / 100_000,
        seasonality=_peaks(draws),
    )


def _bertrand(draws: Draws) -> Demand:
    slope = draws.whole(5, 12)
    return BertrandDemand(
        intercept=slope * draws.whole(140, 240) / 1000,
        slope=slope / 1000,
        seasonality=_peaks(draws),
    )
