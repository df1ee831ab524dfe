"""What workers do: check one entrant, play one match, or explain one entrant's profit."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from duopoly_env.agent import BatchAgent, as_table
from duopoly_env.baselines import Random
from duopoly_env.engine import Season
from duopoly_env.errors import UnsolvableError
from duopoly_env.markets import Market, interval_times, level_prices, tabulate
from duopoly_env.simulation import Results, finished_batches, play_season, simulate
from duopoly_env.solvers import competition
from duopoly_env.user_agents import check_exact
from training.evaluation import (
    Evaluation,
    Explanation,
    ceiling,
    collusion_index,
    exact_outcome,
    explain,
    lasting_note,
    simulated_outcome,
)
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.policies import pack_policy
from training.tournaments.play.seating import take_seat

MOST_FOR_PICTURES, MOST_FOR_RESPONSES = 1_000, 100  # seasons
_GROUPS, _BINS = 50, 60


class MatchSettings(NamedTuple):
    """All that decides a job's result, but for its entrants and its market."""

    episodes: int
    seed: int
    samples: int


class EntrantCheck(BaseModel):
    """One entrant in one market.

    Attributes:
        ceilings: By its own seat, the most that the other seat can earn against it.
        not_exact: If it claims to be memoryless and has no ceiling, why that is.
        policies: By seat, what `pack_policy` gives.
        responses: Its mean price at each of a random rival's prices.
    """

    information: str
    ceilings: list[float | None]
    not_exact: str | None
    policies: list[str]
    exploitability: float | None
    responses: list[float | None]


class Sample(BaseModel):
    """A `Season`, as JSON can hold it."""

    prices: list[list[float]]
    sales: list[list[int | float]]
    profit: tuple[float, ...]

    def season(self, market: Market) -> Season:
        """The record again."""
        prices, sales = np.array(self.prices), np.array(self.sales)
        opening = np.inf if market.unlimited else np.array(market.opening_stock)
        stock = opening - np.cumsum([[0, 0], *sales], axis=0)
        return Season(market, interval_times(market), prices, stock, self.profit, sales)


class Played(BaseModel):
    """One match.

    Attributes:
        not_exact_seat: The seat whose claim to be memoryless proved false, if any.
        groups: By [group][seat], the mean profit in a fixed share of the seasons.
    """

    outcome: Evaluation
    not_exact_seat: int | None
    collusion_index: float | None
    groups: list[list[float]]
    histogram: list[list[int]]
    samples: list[Sample]


class Explained(BaseModel):
    """Where an entrant's profit went, if that can be solved."""

    explanation: Explanation | None


def check_entrant(
    entrants: Sequence[Entrant], market: Market, settings: MatchSettings
) -> EntrantCheck:
    """Watch an entrant play a random rival, and solve what can be earned against it."""
    agents = _seated([entrants[0]] * 2, market)
    sums = sum(_answers(agent, settings) for agent in agents)
    ceilings, exploitability, not_exact = [ceiling(agent) for agent in agents], None, None
    if None not in ceilings:
        with suppress(UnsolvableError):
            equilibrium = competition(market).profit
            exploitability = (sum(filter(None, ceilings)) - equilibrium) / 2
    elif agents[0].has_policy or (agents[0].memoryless and not entrants[0].built_in):
        not_exact = _why_not_exact(agents[ceilings.index(None)])
    return EntrantCheck(
        information=agents[0].information,
        ceilings=ceilings,
        not_exact=not_exact,
        policies=[
            "" if c is None else pack_policy(a) for a, c in zip(agents, ceilings, strict=True)
        ],
        exploitability=exploitability,
        responses=[total / count if count else None for total, count in np.transpose(sums)],
    )


def play_match(entrants: Sequence[Entrant], market: Market, settings: MatchSettings) -> Played:
    """Solve a match if it can be, and else simulate it on the seed's seasons."""
    agents = _seated(entrants, market)
    exact = note = seat = index = None
    try:
        exact = exact_outcome(market, agents)
    except UnsolvableError as reason:
        note, seat = str(reason), reason.seat
    episodes = min(settings.episodes, MOST_FOR_PICTURES) if exact else settings.episodes
    spread = _Spread(market, min(settings.episodes, _GROUPS))
    playing = [as_table(agent) if exact and agent.tabulated else agent for agent in agents]
    blocks = spread.passing(simulate(market, playing, episodes, settings.seed))
    note = note and "; ".join(filter(None, (note, lasting_note(agents))))
    simulated = simulated_outcome(blocks, market, note)
    outcome = exact or simulated
    with suppress(UnsolvableError):
        index = collusion_index(outcome.profit, market)
    seasons = (play_season(market, agents, settings.seed, n) for n in range(settings.samples))
    return Played(
        outcome=outcome,
        not_exact_seat=seat,
        collusion_index=index,
        groups=[list(exact.profit)] * len(spread.means) if exact else spread.means.tolist(),
        histogram=spread.histogram.tolist(),
        samples=[
            Sample(prices=season.prices.tolist(), sales=season.sales.tolist(), profit=season.profit)
            for season in seasons
        ],
    )


def explain_entrant(
    entrants: Sequence[Entrant], market: Market, settings: MatchSettings
) -> Explained:
    """Set the entrant in seat 0 beside the best response to the one in seat 1."""
    try:
        return Explained(explanation=explain(*_seated(entrants, market), market=market, seat=0))
    except UnsolvableError:
        return Explained(explanation=None)


def profit_range(market: Market) -> tuple[float, float]:
    """Bounds on any firm's profit in a season. With unlimited stock, luck can pass them."""
    margins = np.subtract.outer(market.prices, market.cost)  # [action, firm]
    if not market.unlimited:
        ends = np.vstack([margins, market.salvage]) * market.opening_stock
        return float(ends.min(initial=0)), float(ends.max(initial=1))
    rates, moves = tabulate(market), 2 * market.horizon
    most_sold = (rates.trend[:moves] * rates.base.max(axis=3))[..., 1:]  # [move, firm, action]
    worth = margins.T
    if market.simultaneous:  # stored histograms of other markets have bins without the discount
        worth = worth * market.discount ** (np.arange(moves) // 2)[:, None, None]
    ends = most_sold * worth
    spread = np.sqrt((ends * worth).max(axis=2).sum(axis=0).max())
    luck = 0 if market.sales == "expected" else 3 * spread
    low, high = ends.min(axis=2).sum(axis=0).min(), ends.max(axis=2).sum(axis=0).max()
    return float(min(low, 0)), float(high + luck if high > 0 else 1)


class _Spread:
    """How the profits of the seasons that pass through are distributed, in constant memory."""

    def __init__(self, market: Market, groups: int) -> None:
        self._range, self._seen = profit_range(market), 0
        self._sums, self._counts = np.zeros((groups, 2)), np.zeros((groups, 1))
        self.histogram = np.zeros((2, _BINS), int)

    @property
    def means(self) -> np.ndarray:
        return self._sums / self._counts

    def passing(self, blocks: Iterator[Results]) -> Iterator[Results]:
        for block in blocks:
            groups = (self._seen + np.arange(len(block.profit))) % len(self._sums)
            np.add.at(self._sums, groups, block.profit)
            np.add.at(self._counts, groups, 1)
            for seat, profits in enumerate(block.profit.T.clip(*self._range)):
                self.histogram[seat] += np.histogram(profits, _BINS, self._range)[0]
            self._seen += len(groups)
            yield block


def against_random(agent: BatchAgent) -> list[BatchAgent]:
    """The agent and a random rival, by seat."""
    return sorted([agent, Random(agent.market, 1 - agent.seat)], key=lambda one: one.seat)


def _seated(entrants: Sequence[Entrant], market: Market) -> list[BatchAgent]:
    return [take_seat(entrant, market, seat) for seat, entrant in enumerate(entrants)]


def _why_not_exact(agent: BatchAgent) -> str | None:
    try:
        check_exact(against_random(agent))
        for period in range(agent.market.horizon):
            agent.policy(period)
    except UnsolvableError as reason:
        return str(reason)
    return None


def _answers(agent: BatchAgent, settings: MatchSettings) -> np.ndarray:
    """By a random rival's price: the sum of the prices that the agent set, and their number."""
    market, seat = agent.market, agent.seat
    sums, prices = np.zeros((2, len(market.prices) + 1)), level_prices(market)
    numbers = range(min(settings.episodes, MOST_FOR_RESPONSES))
    for batch in finished_batches(market, against_random(agent), numbers, settings.seed, True):
        record = batch.record_of(seat)
        made = record.chosen > 0
        own, rival = record.chosen[made], record.levels[made][:, 1 - seat]
        np.add.at(sums[0], rival, prices[own])
        np.add.at(sums[1], rival, 1)
    return sums[:, 1:]
