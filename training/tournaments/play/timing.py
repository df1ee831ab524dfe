"""A worker's first job for each entrant: measure how long it takes, in a second or so."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from statistics import fmean
from time import perf_counter
from typing import Any

import numpy as np
from pydantic import BaseModel

from duopoly_env.agent import BatchAgent, TableAgent, count_situations
from duopoly_env.baselines import Random, Undercut
from duopoly_env.envs import DuopolyAECEnv
from duopoly_env.errors import AgentError, UnsolvableError
from duopoly_env.markets import Market
from duopoly_env.simulation import BLOCK, finished_batches
from training.evaluation import exact_outcome
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.jobs import MatchSettings, against_random
from training.tournaments.play.remote_agent import RemoteAgent
from training.tournaments.play.seating import load_agent, take_seat

_ENOUGH = 0.1  # seconds of play that give a steady figure
_TRIAL_MOVES = 5_000  # about so many verify a claim to be memoryless, in each match
_QUICK = 0.0001  # seconds a decision, at which thousands of them are soon made
_SLOW = 0.5  # seconds of decisions after which the rest of a season is not waited for


class Timing(BaseModel):
    """An entrant's costs in one market, in seconds.

    Attributes:
        decision: The mean time of `act`, on one observation at a time.
        season: Its part of a simulated season.
        season_alone: The same, if its rival must be played one season at a time.
        loading: Making its agent once.
        starting: Starting its process, with the libraries that it imports, if it needs one.
        tabulation: Asking it about every situation of one seat, if its matches can be exact.
        trial: Verifying in one match that it is memoryless, if it is a user's agent.
        solution: Solving one match, or None if its matches cannot be exact.
    """

    decision: float
    season: float
    season_alone: float
    one_at_a_time: bool
    loading: float
    starting: float = 0
    tabulation: float = 0
    trial: float = 0
    solution: float | None = None


def measure_entrant(entrants: Sequence[Entrant], market: Market, settings: MatchSettings) -> Timing:
    """Time an entrant's decisions against a random rival, and its seasons against itself."""
    (entrant,) = entrants
    load = take_seat if entrant.built_in else load_agent
    agent = load(entrant, market, 0)
    start, twin = perf_counter(), load(entrant, market, 1)  # the first time included its imports
    loading, starting = perf_counter() - start, 0.0
    if type(twin) is RemoteAgent:
        again = _timed(load_agent, entrant, market, 1, twin)
        loading, starting = again, max(loading - again, 0)
    if entrant.built_in and agent.memoryless:
        loading = 0.0  # it is solved once, and kept
    decision, seen = _time_decisions(agent, settings.seed)
    season = alone = decision * market.horizon
    question, exact = decision, agent.memoryless and not agent.layout.visibility.beliefs
    with suppress(AgentError):  # how far this gets depends on the clock, so it fails nobody
        if season < _SLOW:
            both = _time_seasons([agent, twin], settings, loading=2 * loading, expected=2 * season)
            season = both / 2
        if exact and decision * market.horizon < _SLOW:
            question = _time_questions(agent, seen, min(math.ceil(_ENOUGH / decision), 1_000))
            if _QUICK < 10 * question < decision:  # a network: so few rows mostly time the call
                question = _time_questions(agent, seen, min(math.ceil(_ENOUGH / question), 4_000))
        if exact and question < _QUICK:
            exact = agent.has_policy
    timing = Timing(
        decision=decision,
        season=season,
        season_alone=season if agent.one_at_a_time or agent.table is not None else alone,
        one_at_a_time=agent.one_at_a_time,
        loading=loading,
        starting=starting,
        solution=_time_solution(market) if exact else None,
    )
    if timing.solution is not None and not isinstance(agent, TableAgent):
        timing.tabulation = question * count_situations(agent.layout)
    if timing.solution is not None and agent.runs_users_code:
        timing.trial = _TRIAL_MOVES * (season / max(market.horizon, 20) + question) + 2 * loading
        timing.trial += timing.tabulation if agent.gives_chances else 0  # they are seldom kept
    return timing


def _timed(work: Callable[..., Any], *arguments: Any) -> float:
    start = perf_counter()
    work(*arguments)
    return perf_counter() - start


def _time_decisions(agent: BatchAgent, seed: int) -> tuple[float, list[np.ndarray]]:
    """The mean time of a season's decisions but the first, which may compile, and what it saw."""
    seen = []
    env = DuopolyAECEnv(agent.market, [agent.information, "hidden"])
    agents, times = [one.for_batch(1, seed) for one in against_random(agent)], list[float]()
    env.reset(seed)
    for firm in env.agent_iter():
        observation, _, ended, _, _ = env.last()
        mover, start = agents[env.possible_agents.index(firm)], perf_counter()
        action = None if ended else mover.act(observation)
        if mover.seat == 0 and not ended:
            times.append(perf_counter() - start)
            seen.append(observation)
        if sum(times[1:]) > _SLOW:
            break
        env.step(action)
    return fmean(times[1:] or times), seen


def _time_questions(agent: BatchAgent, seen: Sequence[np.ndarray], count: int) -> float:
    """The time for one situation, when it is asked about many at once."""
    if isinstance(agent, TableAgent):
        return 0.0
    asked, many = agent.for_batch(1, 0), np.resize(seen, (count, len(seen[0])))
    asked.behaviour(many[:1])
    return _timed(asked.behaviour, many) / len(many)


def _time_seasons(
    agents: Sequence[BatchAgent], settings: MatchSettings, *, loading: float, expected: float
) -> float:
    """The time of a season, from more and more of them."""
    market, count, most = agents[0].market, 1, min(settings.episodes, BLOCK)

    def play(count: int) -> float:
        seconds = _timed(deque, finished_batches(market, agents, range(count), settings.seed), 0)
        return max(seconds - loading, seconds / 10) / count

    deque(finished_batches(market, against_random(Random(market, 0)), range(1), 0))  # warms up
    in_batches, enough = not any(agent.one_at_a_time for agent in agents), _ENOUGH
    while True:
        season = play(count)
        if season > 2 * expected:  # perhaps by a cost that comes once, such as compiling
            season = min(season, play(count))
        if count == 1 and in_batches:  # a network's calls cost as much for few seasons as for one
            enough = max(enough, 3 * season)
        if count == most or season * count > max(enough, _SLOW if count == 1 else 0):
            return season
        count, expected = min((16 if enough > _ENOUGH else 4) * count, most), season


@lru_cache(maxsize=8)
def _time_solution(market: Market) -> float | None:
    """The time of one exact match, or None if the market is too large for that."""
    try:
        tiny = Market(horizon=1, stock=1)
        exact_outcome(tiny, [Undercut(tiny, seat) for seat in range(2)])  # this loads the kernels
        return _timed(exact_outcome, market, [Undercut(market, seat) for seat in range(2)])
    except UnsolvableError:
        return None
