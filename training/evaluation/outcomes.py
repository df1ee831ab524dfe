"""What happens when agents meet."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent, check_exact
from duopoly_env.engine import Season
from duopoly_env.errors import InputError, UnsolvableError, whole_number
from duopoly_env.markets import Market, MarketLike, load_market
from duopoly_env.simulation import Results, play_season, simulate
from duopoly_env.solvers import moments
from training.evaluation.statistics import RunningMoments
from training.progress import progress_bar

Method = Literal["exact", "simulated"]

MOST_EPISODES = 10**10


@dataclass(frozen=True)
class Evaluation:
    """A season's expected outcome. The tuples are by seat.

    Attributes:
        profit: The mean discounted profit.
        std: Its standard deviation from season to season.
        leftover: The mean stock at the end.
        stderr: The standard error of `profit`, which is 0 when the method is exact.
        episodes: The number of simulated seasons.
        note: Why the method is not exact, unless a simulation was asked for.
    """

    method: Method
    profit: tuple[float, ...]
    std: tuple[float, ...]
    leftover: tuple[float, ...]
    stderr: tuple[float, ...]
    episodes: int | None = None
    note: str | None = None


def play(*agents: Any, market: MarketLike = "default", seed: int | None = None) -> Season:
    """Play one season, with one agent for each firm, in any form that `agents.make` takes."""
    market = load_market(market)
    return play_season(market, seated(agents, market), seed)


def evaluate(
    *agents: Any,
    market: MarketLike = "default",
    episodes: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Evaluation:
    """The outcome of one agent for each firm: exact for two memoryless ones, else simulated.

    Args:
        episodes: Simulate this many seasons, even if there is an exact answer.
        progress: Whether to show a progress bar.
    """
    market = load_market(market)
    check_sampling(episodes, seed)
    players, note = seated(agents, market), None
    if episodes is None:
        try:
            return exact_outcome(market, players)
        except UnsolvableError as reason:
            episodes, note = default_episodes(players), str(reason)
    return simulated_outcome(watched(market, players, episodes, seed, progress), market, note)


def check_sampling(episodes: int | None, seed: int) -> None:
    """Refuse a bad seed, or too few seasons for a standard error."""
    whole_number("seed", seed, 0)
    if episodes is not None:
        whole_number("episodes", episodes, 2, MOST_EPISODES)


def seated(agents: Sequence[Any], market: Market) -> list[BatchAgent]:
    """One agent in each seat."""
    if len(agents) != market.firms:
        raise InputError(
            f"this market has {market.firms} firms: give one agent for each, not {len(agents)}"
        )
    return [make_batch_agent(agent, market, seat) for seat, agent in enumerate(agents)]


def default_episodes(players: Iterable[BatchAgent]) -> int:
    """Fewer seasons if an agent may have memory."""
    return 1_000 if any(player.may_have_memory for player in players) else 10_000


def exact_outcome(market: Market, players: Sequence[BatchAgent]) -> Evaluation:
    """Raises `UnsolvableError` if there is none."""
    check_exact(players)
    profit, std, leftover = moments(market, [player.policy for player in players])
    return Evaluation("exact", _floats(profit), _floats(std), _floats(leftover), (0.0, 0.0))


def watched(
    market: Market, players: Sequence[BatchAgent], episodes: int, seed: int, progress: bool
) -> Iterator[Results]:
    """`simulate`, with a progress bar."""
    with progress_bar("Simulating", episodes, progress) as report:
        done = 0
        for block in simulate(market, players, episodes, seed, lambda count: report(count, "")):
            done += len(block.profit)
            report(done, "")
            yield block


def simulated_outcome(
    blocks: Iterable[Results], market: Market, note: str | None = None
) -> Evaluation:
    """The statistics of simulated seasons."""
    profit, leftover = RunningMoments(market.firms), RunningMoments(market.firms)
    for block in blocks:
        profit.add(block.profit)
        leftover.add(block.leftover)
    mean, std, left, error = map(_floats, (profit.mean, profit.std, leftover.mean, profit.stderr))
    return Evaluation("simulated", mean, std, left, error, profit.count, note)


def _floats(values: np.ndarray) -> tuple[float, ...]:
    return tuple(values.tolist())
