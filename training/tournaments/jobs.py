"""What workers do: check_entrant one entrant, or play one match."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from duopoly_env.agent import BatchAgent
from duopoly_env.baselines import Random
from duopoly_env.engine import Season
from duopoly_env.envs import DuopolyAECEnv
from duopoly_env.errors import AgentError, UnsolvableError
from duopoly_env.markets import Market, move_times
from duopoly_env.simulation import Results, finished_batches, play_season, simulate
from duopoly_env.solvers import Goal, joint_profit
from training.evaluation import (
    Evaluation,
    ceiling,
    collusion_index,
    exact_outcome,
    simulated_outcome,
)
from training.tournaments.entrants import Entrant
from training.tournaments.seating import seed_globals, take_seat

_GROUPS, _BINS = 50, 60
_MOST_FOR_PICTURES, _MOST_FOR_RESPONSES = 1_000, 100  # seasons


class MatchSettings(NamedTuple):
    """All that decides a job's result, but for its entrants and its market."""

    episodes: int
    seed: int
    samples: int


class Fault(NamedTuple):
    """What the entrant in one seat did wrong."""

    seat: int
    reason: str
    situation: str


class EntrantCheck(BaseModel):
    """One entrant in one market. `ceilings` is by its own seat, and is the other seat's profit."""

    format_version: int = 1
    information: str
    ceilings: list[float | None]
    exploitability: float | None
    seconds_per_decision: float
    responses: list[float | None]


class Sample(BaseModel):
    """A `Season`, as JSON can hold it."""

    prices: list[list[float]]
    stock: list[list[int]]
    profit: tuple[float, ...]

    def season(self, market: Market) -> Season:
        """The record again."""
        arrays = np.array(self.prices), np.array(self.stock)
        return Season(market, move_times(market), *arrays, self.profit)


class Played(BaseModel):
    """One match. `groups[group][seat]` is the mean profit in a fixed share of the seasons."""

    format_version: int = 1
    outcome: Evaluation
    collusion_index: float | None
    groups: list[list[float]]
    histogram: list[list[int]]
    samples: list[Sample]


Work = Callable[[Sequence[Entrant], Market, MatchSettings], BaseModel]


def attempt(
    work: Work, entrants: Sequence[Entrant], market: Market, terms: MatchSettings
) -> BaseModel | Fault:
    """Do a job, or say whose fault it is that it cannot be done."""
    try:
        return work(entrants, market, terms)
    except AgentError as error:
        return Fault(error.seat, error.reason, error.situation)


def check_entrant(
    entrants: Sequence[Entrant], market: Market, terms: MatchSettings
) -> EntrantCheck:
    """Solve what can be earned against an entrant, and watch it play a random rival."""
    players = _seated([entrants[0]] * 2, market, terms.seed)
    sums = sum(_answers(player, terms) for player in players)
    ceilings, exploitability = [ceiling(player) for player in players], None
    if None not in ceilings:
        exploitability = (sum(filter(None, ceilings)) - joint_profit(market, Goal.OWN_PROFIT)) / 2
    return EntrantCheck(
        information=players[0].information,
        ceilings=ceilings,
        exploitability=exploitability,
        seconds_per_decision=_time_decisions(players[0], terms.seed),
        responses=[total / count if count else None for total, count in np.transpose(sums)],
    )


def play_match(entrants: Sequence[Entrant], market: Market, terms: MatchSettings) -> Played:
    """Solve a match if it can be, and else simulate it on the seed's seasons."""
    players = _seated(entrants, market, terms.seed)
    exact = note = index = None
    try:
        exact = exact_outcome(market, players)
    except UnsolvableError as reason:
        note = str(reason)
    episodes = min(terms.episodes, _MOST_FOR_PICTURES) if exact else terms.episodes
    spread = _Spread(market, min(terms.episodes, _GROUPS))
    blocks = spread.passing(simulate(market, players, episodes, terms.seed))
    simulated = simulated_outcome(blocks, market, note)
    outcome = exact or simulated
    with suppress(UnsolvableError):
        index = collusion_index(outcome.profit, market)
    seasons = (play_season(market, players, terms.seed, n) for n in range(terms.samples))
    return Played(
        outcome=outcome,
        collusion_index=index,
        groups=[list(exact.profit)] * len(spread.means) if exact else spread.means.tolist(),
        histogram=spread.histogram.tolist(),
        samples=[
            Sample(prices=season.prices.tolist(), stock=season.stock.tolist(), profit=season.profit)
            for season in seasons
        ],
    )


def profit_range(market: Market) -> tuple[float, float]:
    """Bounds on any firm's profit in a season."""
    margins = np.subtract.outer([market.prices[0], market.prices[-1]], market.cost)
    ends = margins * market.opening_stock
    return float(ends.min(initial=0)), float(ends.max(initial=1))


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


def _seated(entrants: Sequence[Entrant], market: Market, seed: int) -> list[BatchAgent]:
    players = []
    for seat, entrant in enumerate(entrants):
        seed_globals(seed)
        players.append(take_seat(entrant, market, seat))
    seed_globals(seed)  # the same state, whether or not an entrant was already loaded
    return players


def _answers(player: BatchAgent, terms: MatchSettings) -> np.ndarray:
    """By a random rival's price: the sum of the prices that the player set, and their number."""
    market, seat = player.market, player.seat
    players = sorted([player, Random(market, 1 - seat)], key=lambda agent: agent.seat)
    sums = np.zeros((2, len(market.prices) + 1))
    numbers = range(min(terms.episodes, _MOST_FOR_RESPONSES))
    for batch in finished_batches(market, players, numbers, terms.seed, record=True):
        levels = batch.state.history[:, seat::2, :, 0].reshape(-1, 2)
        own, rival = levels[levels[:, seat] > 0][:, [seat, 1 - seat]].T
        np.add.at(sums[0], rival, batch.rules.prices[own])
        np.add.at(sums[1], rival, 1)
    return sums[:, 1:]


def _time_decisions(player: BatchAgent, seed: int) -> float:
    """The mean time of seat 0's decisions in one season, without the first, which may compile."""
    env = DuopolyAECEnv(player.market, [player.information, "hidden"])
    players, times = [player.for_batch(1, seed), Random(player.market, 1).for_batch(1, seed)], []
    env.reset(seed)
    for firm in env.agent_iter():
        observation, _, ended, _, _ = env.last()
        mover, start = players[env.possible_agents.index(firm)], time.perf_counter()
        action = None if ended else mover.act(observation)
        if mover.seat == 0 and not ended:
            times.append(time.perf_counter() - start)
        env.step(action)
    return float(np.mean(times[1:] or times))
