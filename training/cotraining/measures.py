"""The measures of two fixed agents: profits, incentives, and answers to forced prices."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from duopoly_env.agent import BatchAgent
from duopoly_env.engine import AT_RANDOM, is_mixed
from duopoly_env.errors import UnsolvableError
from duopoly_env.markets import Market, tabulate
from duopoly_env.simulation import finished_batches
from duopoly_env.solvers import Goal, competition, joint_profit, profits
from training.cotraining.records import Answer, Cycle, Pair, PairProfit
from training.cotraining.results import LEAST_CARTEL_GAIN
from training.evaluation import (
    Punishment,
    collusion_index,
    force_prices,
    period_to_force,
    total_gain,
)

SEASONS = 2_000
"""How many seasons a simulated measure takes."""

_MOST_MOVES = 2_000_000  # in one batch of recorded seasons
_USERS_PERIODS = 20  # for each season that is wanted, a user's code is asked about so many
_USERS_PERIODS_WITHOUT_LUCK = 4


class SampledSeasons(NamedTuple):
    """Some seasons of two agents."""

    profit: np.ndarray  # [season, seat]: discounted
    per_period: np.ndarray  # [season, seat]: undiscounted
    prices: np.ndarray  # [season, period, seat]: the price set, or 0 if it has sold out
    sales: np.ndarray  # [season, period, seat]: at that price


class Forcing(NamedTuple):
    """When the punishment test forces a price, by what part of it, and which periods it shows."""

    period: int
    size: float
    periods: range

    @classmethod
    def of(cls, market: Market) -> Self:
        """About 30% of the margin, in mid-season, or earlier if discounting would hide it there."""
        period = period_to_force(market)
        margin = 1 - float(np.mean(market.cost) / np.median(market.prices))
        shown = range(max(period - 1, 0), min(period + 11, market.horizon))
        return cls(period, max(round(0.3 * margin, 1), 0.1), shown)


def is_certain(agents: Sequence[BatchAgent]) -> bool:
    """Whether all seasons of these agents are the same, so that playing one is exact."""
    return agents[0].market.sales == "expected" and all(
        (table := agent.table) is not None and not is_mixed(table) and AT_RANDOM not in table
        for agent in agents
    )


def _affordable(agents: Sequence[BatchAgent], seasons: int) -> int:
    """So many seasons, or fewer if they are very long, or if a user's code is asked each move."""
    market, moves = agents[0].market, _MOST_MOVES
    if any(agent.one_at_a_time for agent in agents):
        lucky = market.sales != "expected"
        moves = seasons * (_USERS_PERIODS if lucky else _USERS_PERIODS_WITHOUT_LUCK)
    return max(min(seasons, moves // market.horizon), 2)


def sample(agents: Sequence[BatchAgent], seasons: int, seed: int) -> SampledSeasons:
    """Play a seed's first seasons, as far as that is affordable, or one if all are the same."""
    market, parts = agents[0].market, []
    seasons = 1 if is_certain(agents) else _affordable(agents, seasons)
    for batch in finished_batches(market, agents, range(seasons), seed, record=True):
        state, records = batch.state, [batch.record_of(seat) for seat in range(2)]
        prices = batch.rules.prices[np.dstack([record.chosen for record in records])]
        sales = np.dstack([record.sales for record in records])
        parts.append((state.profit.copy(), state.reward / market.horizon, prices, sales))
    return SampledSeasons(*map(np.concatenate, zip(*parts, strict=True)))


@lru_cache(maxsize=8)
def is_repeated_game(market: Market) -> bool:
    """Whether the firms move at once, and every period is the same game without luck."""
    if not (market.simultaneous and market.unlimited and market.sales == "expected"):
        return False
    rates, with_sales = tabulate(market), slice(1, 2 * market.horizon, 2)
    return all((by_move[with_sales] == by_move[1:2]).all() for by_move in (rates.trend, rates.base))


def final_cycle(agents: Sequence[BatchAgent]) -> Cycle | None:
    """The shortest cycle that fills the second half of a repeated game's season, if any does."""
    market = agents[0].market
    if not (is_repeated_game(market) and is_certain(agents)):
        return None
    played, late = sample(agents, 1, 0), slice(market.horizon // 2, None)
    prices = played.prices[0, late]
    earned = (prices - market.cost) * played.sales[0, late]
    for length in range(1, len(prices) // 2 + 1):
        if (prices[length:] == prices[:-length]).all():
            by_seat = pair(earned[:length].mean(axis=0))
            return Cycle(length=length, profit=earned[:length].mean(), by_seat=by_seat)
    return None


def price_drift(before: SampledSeasons, after: SampledSeasons, market: Market) -> float:
    """The mean change of price on the same luck, as a share of the range of prices."""
    seasons = min(len(before.prices), len(after.prices))
    old, new = before.prices[:seasons], after.prices[:seasons]
    changes, span = np.abs(new - old)[(old > 0) & (new > 0)], market.prices[-1] - market.prices[0]
    return float(changes.mean() / span) if span else 0.0


def outcome(agents: Sequence[BatchAgent], seed: int) -> PairProfit:
    """What two agents earn: exactly if both are memoryless, and else by simulation."""
    if not is_certain(agents):
        with suppress(UnsolvableError):
            return _exact_outcome(agents)
    played = sample(agents, 5 * SEASONS, seed)
    found = PairProfit(
        method="exact" if is_certain(agents) else "simulated",
        profit=pair(played.profit.mean(axis=0)),
        profit_per_period=pair(played.per_period.mean(axis=0)),
    )
    if found.method == "simulated":
        found.stderr = pair(played.profit.std(axis=0, ddof=1) / math.sqrt(len(played.profit)))
    return found


def _exact_outcome(agents: Sequence[BatchAgent]) -> PairProfit:
    for agent in agents:
        agent.check_has_policy()
    market, policies = agents[0].market, [agent.policy for agent in agents]
    profit = profits(market, policies)
    total = profit if market.discount == 1 else profits(undiscounted(market), policies)
    return PairProfit(
        method="exact", profit=pair(profit), profit_per_period=pair(total / market.horizon)
    )


def exact_nash_conv(agents: Sequence[BatchAgent]) -> float | None:
    """The pair's NashConv, or None if it cannot be solved."""
    with suppress(UnsolvableError):
        return total_gain(agents)
    return None


def meaningful_index(profit: Pair, market: Market) -> float | None:
    """The collusion index, unless a cartel would gain so little that it would mislead."""
    with suppress(UnsolvableError):
        cartel = joint_profit(market, Goal.JOINT_PROFIT)
        if cartel - competition(market).profit >= LEAST_CARTEL_GAIN * abs(cartel):
            return collusion_index(profit, market)
    return None


def answers(agents: Sequence[BatchAgent], seed: int) -> list[Answer]:
    """The punishment test with a cut and with a rise, first for seat 0 and then for seat 1."""
    market = agents[0].market
    forcing = Forcing.of(market)
    seasons = 2 if is_certain(agents) else _affordable(agents, SEASONS)
    changes = -forcing.size, forcing.size
    return [
        _answer(test, forcing, market)
        for seat in range(2)
        for test in force_prices(agents, seat, forcing.period, changes, seasons, seed)
    ]


def _answer(test: Punishment, forcing: Forcing, market: Market) -> Answer:
    change = np.array(test.disturbed, float) - np.array(test.undisturbed, float)
    # Nothing changes for a firm that has sold out, or after the season's end.
    change = np.c_[np.nan_to_num(change), np.zeros(2)]
    answered = test.period + (market.simultaneous or test.seat)
    forced, answer = change[test.seat, test.period], change[1 - test.seat, answered]
    return Answer(
        seat=test.seat,
        direction=test.direction,
        prices=tuple(np.array(test.disturbed, object)[:, forcing.periods].tolist()),
        price_change=tuple(change[:, forcing.periods].tolist()),
        rival_answer=answer,
        rival_lowers=bool(answer < -abs(forced) / 10),
        gain=test.profit_change[test.seat] / market.discount**test.period,
    )


def pair(values: np.ndarray) -> Pair:
    """An array by seat, as a result holds it."""
    return float(values[0]), float(values[1])


@lru_cache(maxsize=8)
def undiscounted(market: Market) -> Market:
    """The same market without its discount."""
    return market.replace(discount=1.0)
