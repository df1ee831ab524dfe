"""What happens when agents meet."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent, Mixture
from duopoly_env.engine import Season
from duopoly_env.errors import InputError, UnsolvableError, whole_number
from duopoly_env.markets import Market, MarketLike, load_market
from duopoly_env.simulation import BLOCK, Results, play_season, simulate
from duopoly_env.solvers import moments
from duopoly_env.user_agents import check_exact
from training.evaluation.statistics import RunningMoments
from training.progress import progress_bar

Method = Literal["exact", "simulated"]

Noted = TypeVar("Noted", bound=Any)

MOST_EPISODES = 10**10


@dataclass(frozen=True)
class Evaluation:
    """A season's expected outcome. The tuples are by seat.

    Attributes:
        method: "exact" or "simulated".
        profit: The mean discounted profit.
        std: Its standard deviation from season to season.
        leftover: The mean stock at the end.
        stderr: The standard error of `profit`, which is 0 when the method is exact.
        episodes: The number of simulated seasons.
        note: Why the method is not exact, unless a simulation was asked for, and anything else
            that the user should know, such as that an agent's seasons may not be independent.
    """

    method: Method
    profit: tuple[float, ...]
    std: tuple[float, ...]
    leftover: tuple[float, ...]
    stderr: tuple[float, ...]
    episodes: int | None = None
    note: str | None = None

    def rows(self) -> list[dict[str, Any]]:
        """One flat dictionary for each seat."""
        by_seat = "profit", "stderr", "std", "leftover"
        return [
            {"seat": seat}
            | {name: getattr(self, name)[seat] for name in by_seat}
            | {"method": self.method, "episodes": self.episodes, "note": self.note}
            for seat in range(len(self.profit))
        ]


def play(*agents: Any, market: MarketLike = "default", seed: int | None = None) -> Season:
    """Play one season.

    Args:
        *agents: One for each firm, in any form that `agents.make` takes.
        market: A `Market`, a preset's name or the path of a market file.
        seed: The same seed gives the same season. By default, each season is new.
    """
    market = load_market(market)
    return play_season(market, seated(agents, market), seed)


def evaluate(
    *agents: Any,
    market: MarketLike = "default",
    episodes: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Evaluation:
    """The outcome of a match: exact for two memoryless agents, and otherwise simulated.

    Args:
        *agents: One for each firm, in any form that `agents.make` takes.
        market: A `Market`, a preset's name or the path of a market file.
        episodes: Simulate this many seasons, even if there is an exact answer.
        seed: The same seed gives the same seasons.
        progress: Whether to show a progress bar.
    """
    market = load_market(market)
    check_sampling(episodes, seed)
    agents, note = tuple(seated(agents, market)), None
    if episodes is None:
        try:
            return with_notes(exact_outcome(market, agents), agents)
        except UnsolvableError as reason:
            episodes, note = default_episodes(agents), str(reason)
    blocks = watched(market, agents, episodes, seed, progress)
    return with_notes(simulated_outcome(blocks, market, note), agents)


def with_notes(result: Noted, agents: Sequence[BatchAgent]) -> Noted:
    """A result whose `note` also has what the user should know about these agents."""
    notes = [result.note, *(note for agent in agents for note in agent.notes)]
    if result.method == "simulated":
        notes.append(lasting_note(agents))
    return replace(result, note="; ".join(filter(None, dict.fromkeys(notes))) or None)


def lasting_note(agents: Sequence[BatchAgent]) -> str | None:
    """What a standard error leaves out, unless the agents have proved to carry nothing over.

    No trial shows that an agent's memory ends with its season, so any that has one gets the note.
    """
    if not (seats := " or ".join(str(agent.seat) for agent in agents if _may_remember(agent))):
        return None
    note = (
        "the standard error takes the seasons as independent, so if the agent in seat "
        f"{seats} keeps anything from one season to the next, compare several seeds"
    )
    if any(agent.one_at_a_time for agent in agents):
        return note
    return f"{note}. Each batch of {BLOCK:,} seasons is played by a new shallow copy of it"


def _may_remember(agent: BatchAgent) -> bool:
    if isinstance(agent, Mixture):
        return any(map(_may_remember, agent.members))
    forgets = agent.memoryless or agent.forgets_each_season
    return (agent.runs_users_code and not forgets) or agent.may_have_memory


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


def default_episodes(agents: Iterable[BatchAgent]) -> int:
    """Fewer seasons if an agent may have memory."""
    return 1_000 if any(agent.may_have_memory for agent in agents) else 10_000


def exact_outcome(market: Market, agents: Sequence[BatchAgent]) -> Evaluation:
    """Raises `UnsolvableError` if there is none."""
    check_exact(agents)
    profit, std, leftover = moments(market, [agent.policy for agent in agents])
    return Evaluation("exact", _floats(profit), _floats(std), _floats(leftover), (0.0, 0.0))


def watched(
    market: Market,
    agents: Sequence[BatchAgent],
    episodes: int,
    seed: int,
    progress: bool,
    moves_of: int | None = None,
) -> Iterator[Results]:
    """`simulate`, with a progress bar."""
    with progress_bar("Simulating", episodes, progress) as report:
        done = 0
        for block in simulate(market, agents, episodes, seed, lambda n: report(n, ""), moves_of):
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
