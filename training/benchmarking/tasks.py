"""The benchmark's markets, rivals and budgets. A change to a track's is a new version of it."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent, GivenTable
from duopoly_env.errors import unknown
from duopoly_env.markets import Market
from duopoly_env.scenarios import scenario, seat_scenario

ALLOWANCE = 0.1
"""The share of its budget by which any run may go over it, to finish its last rollout or round."""


def _small(demand: object, **settings: object) -> Market:
    return Market(horizon=20, prices=range(10, 201, 10), demand=demand, **settings)


def _seasonal() -> Market:
    demand = {"kind": "power", "scale": 3e4, "elasticity": 3, "drift": 1.2, "substitution": 0.9}
    return _small(demand | {"seasonality": (0.5, 1.6, 0.4, 1.5)}, stock=7, cost=10)


def _unequal() -> Market:
    demand = {"kind": "linear", "intercept": 0.7, "slope": 0.011, "cross": 0.008}
    return _small(demand, stock=(5, 9), cost=(10, 5), delay=0.3)


def _discounted() -> Market:
    demand = {"kind": "exponential", "intercept": 0.0, "slope": 0.035, "cross": 0.022}
    return _small(demand, stock=8, cost=10, discount=0.98)


def _segments() -> Market:
    return _small(_two_segments, stock=8, cost=10)


def _simultaneous() -> Market:
    demand = {"kind": "logit", "arrivals": 1.0, "quality": 5.0, "sensitivity": 0.05}
    return _small(demand, stock=7, cost=10, moves="simultaneous")


def _two_segments(time: float, price: float, rival_price: float) -> float:
    """Bargain hunters buy the cheaper offer, below 100. Loyal customers come late, and pay more."""
    share = 1.0 if price < rival_price or not rival_price else 0.5 * (price == rival_price)
    hunters = 0.6 * share * (1 - price / 200) * (price < 100)
    return hunters + 0.7 * (time / 20) ** 3 / (1 + math.exp((price - 175) / 15))


def _pacing_levels(market: Market, seat: int) -> np.ndarray:
    """By [period, the other's level, stock]: follow the other, and add more if sales run ahead."""
    top, opening = len(market.prices), market.opening_stock[seat]
    period, other, stock = np.ogrid[: market.horizon, : top + 1, : opening + 1]
    ahead = opening * (market.horizon - period) - stock * market.horizon
    followed = np.where(other > 0, other, top)
    return np.clip((8 + followed) // 2 - 1 + 3 * ahead // (2 * market.horizon), 2, top)


def _pacing(market: Market, seat: int) -> BatchAgent:
    return GivenTable(market, seat, _pacing_levels(market, seat)[:, None, :, :, None])


def _mixing(market: Market, seat: int) -> BatchAgent:
    """It paces, holds a sale at 30 less, or restores the price of 160: chances 0.5, 0.3 and 0.2."""
    paced, levels = _pacing_levels(market, seat)[..., None], np.arange(len(market.prices)) + 1
    chances = 0.5 * (levels == paced) + 0.3 * (levels == np.maximum(paced - 3, 2))
    table = (chances + 0.2 * (levels == 16))[:, None, :, :, None]
    return GivenTable(market, seat, table).for_seat(market, seat)


def _baseline(spec: str) -> Callable[[Market, int], BatchAgent]:
    return partial(make_batch_agent, spec)


_AGAINST_RIVALS: dict[str, tuple[Callable[[], Market], int, Callable[..., BatchAgent]]] = {
    "default-fk": (Market, 0, _baseline("fk")),
    "default-uk": (Market, 0, _baseline("uk")),
    "seasonal-undercut": (_seasonal, 1, _baseline("undercut:floor=30")),
    "unequal-pacing": (_unequal, 0, _pacing),
    "discounted-mixing": (_discounted, 1, _mixing),
    "segments-pacing": (_segments, 1, _pacing),
}
_SELF_PLAY: dict[str, Callable[[], Market]] = {
    "default": Market,
    "unequal": _unequal,
    "segments": _segments,
    "simultaneous-logit": _simultaneous,
}


class TaskDefinition(NamedTuple):
    """All of a task, with what its learner is not told. In self-play, there is only a market."""

    name: str
    market: Market
    seat: int | None = None
    rival: BatchAgent | None = None

    @property
    def seats(self) -> tuple[int, ...]:
        """The learner's."""
        return (0, 1) if self.seat is None else (self.seat,)


@cache
def task_named(name: str) -> TaskDefinition:
    """The task of a track, or that of a scenario's number."""
    if name in _SELF_PLAY:
        return TaskDefinition(name, _SELF_PLAY[name]())
    if name in _AGAINST_RIVALS:
        make_market, seat, make_rival = _AGAINST_RIVALS[name]
        return TaskDefinition(name, market := make_market(), seat, make_rival(market, 1 - seat))
    if not name.isdecimal():
        raise unknown("task", name, [*_AGAINST_RIVALS, *_SELF_PLAY, "a scenario's number"])
    one = seat_scenario(scenario(int(name), seat=int(name) % 2))
    return TaskDefinition(name, one.opponent.market, one.seat, one.opponent)


class Track(NamedTuple):
    """Some tasks, and the full seasons that a learner may play in each.

    Results of different versions cannot be compared.
    """

    name: str
    version: int
    seasons: int
    tasks: tuple[str, ...]

    def budget(self, task: TaskDefinition) -> int:
        """The steps for each of the learner's seats."""
        return self.seasons * task.market.horizon


ONLINE, SELF_PLAY = "online", "self-play"
TRACKS = {
    track.name: track
    for track in (
        Track(ONLINE, 1, 100, tuple(map(str, range(1_000_001, 1_000_021)))),
        Track("few-seasons", 1, 1_000, tuple(_AGAINST_RIVALS)),
        Track("many-seasons", 1, 40_000, tuple(_AGAINST_RIVALS)),
        Track(SELF_PLAY, 1, 40_000, tuple(_SELF_PLAY)),
    )
}


def most_steps(budget: int) -> int:
    """The most steps with which a run still counts."""
    return budget + round(budget * ALLOWANCE)
