"""An agent's share of the most that can be earned against an opponent."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent, check_exact
from duopoly_env.baselines import BestResponse
from duopoly_env.errors import UnsolvableError, whole_number
from duopoly_env.markets import Market, MarketLike, load_market
from duopoly_env.simulation import simulate
from duopoly_env.solvers import against, check_solvable, profits
from training.evaluation.outcomes import Method, check_sampling, default_episodes, watched
from training.evaluation.statistics import RunningMoments

BASELINES = ("fk", "pk", "uk")
_LEAST_FOR_CONTROL = 100  # seasons; with fewer, fitting the slope would understate the error


@dataclass(frozen=True)
class Profit:
    """An expected profit, and how it was found. `stderr` is 0 when the method is exact."""

    method: Method
    profit: float
    stderr: float
    episodes: int | None


@dataclass(frozen=True)
class Score(Profit):
    """An agent's profit beside the best response's.

    Attributes:
        ceiling: The exact profit of the best response, which sees both stocks. None if the
            opponent is not memoryless.
        share: `profit / ceiling`, or None if there is no positive ceiling.
        sees_rival_stock: If not, the ceiling is an upper bound, which it may be unable to reach.
        baselines: Where there is no ceiling, what FK, PK and UK earn in the same seat.
    """

    ceiling: float | None
    share: float | None
    sees_rival_stock: bool
    baselines: dict[str, Profit] = field(default_factory=dict)


def score(
    agent: Any,
    opponent: Any,
    *,
    market: MarketLike = "default",
    seat: int = 0,
    episodes: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Score:
    """Score `agent` in `seat` against `opponent`. Both take any form that `agents.make` does.

    Args:
        episodes: Simulate this many seasons, even if the agent's profit can be found exactly.
        progress: Whether to show a progress bar.
    """
    market, seat = load_market(market), whole_number("seat", seat, 0, 1)
    check_sampling(episodes, seed)
    check_solvable(market, "a score", planes=0)
    player, rival = (
        make_batch_agent(agent, market, seat),
        make_batch_agent(opponent, market, 1 - seat),
    )
    best = ceiling(rival)
    own = expected_profit(player, [rival], episodes, seed, best, progress)
    baselines = {}
    if best is None:
        for name, baseline in baseline_agents(market, seat).items():
            baselines[name] = expected_profit(baseline, [rival], episodes, seed, None, progress)
    sees = player.layout.visibility.rival_stock
    return Score(
        **vars(own),
        ceiling=best,
        share=share(own.profit, best),
        sees_rival_stock=sees,
        baselines=baselines,
    )


def share(profit: float, best: float | None) -> float | None:
    """A profit as a part of its ceiling."""
    return profit / best if best is not None and best > 0 else None


def ceiling(rival: BatchAgent) -> float | None:
    """The most that the other seat can earn against `rival`, if that can be solved."""
    try:
        rival.check_has_policy()
        return float(profits(rival.market, against(rival.policy, 1 - rival.seat))[1 - rival.seat])
    except UnsolvableError:
        return None


def baseline_agents(
    market: Market, seat: int, names: Sequence[str] = BASELINES
) -> dict[str, BatchAgent]:
    """Those of the baselines that can play in this market."""
    found = {}
    for name in names:
        try:
            found[name] = make_batch_agent(name, market, seat)
        except UnsolvableError:
            continue
    return found


def expected_profit(
    player: BatchAgent,
    rivals: Sequence[BatchAgent],
    episodes: int | None,
    seed: int,
    best: float | None = None,
    progress: bool = False,
) -> Profit:
    """The player's profit: exact if it can be, unless `episodes` are given.

    If the ceiling `best` is known, a simulation also plays the best response on the same luck, and
    corrects the mean by that one's known error (a control variate).
    """
    market, seat = player.market, player.seat
    players = sorted([player, *rivals], key=lambda agent: agent.seat)
    if episodes is None:
        try:
            check_exact(players)
            return Profit(
                "exact", float(profits(market, [a.policy for a in players])[seat]), 0.0, None
            )
        except UnsolvableError:
            episodes = default_episodes(players)

    runs = [watched(market, players, episodes, seed, progress)]
    if best is not None and episodes >= _LEAST_FOR_CONTROL:
        players = [BestResponse(market, seat, *rivals) if a is player else a for a in players]
        runs.append(simulate(market, players, episodes, seed))
    running = RunningMoments(len(runs))
    for blocks in zip(*runs, strict=True):
        running.add(np.column_stack([block.profit[:, seat] for block in blocks]))
    mean, variance = running.mean[0], running.covariance[0, 0]
    if best is not None and len(runs) == 2 and running.covariance[1, 1] > 0:
        slope = running.covariance[0, 1] / running.covariance[1, 1]
        mean -= slope * (running.mean[1] - best)
        variance = max(variance - slope * running.covariance[0, 1], 0)
    return Profit("simulated", float(mean), float(np.sqrt(variance / episodes)), episodes)
