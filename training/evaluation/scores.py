"""An agent's share of the most that can be earned against an opponent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent
from duopoly_env.baselines import BestResponse, HiddenResponse
from duopoly_env.errors import UnsolvableError, whole_number
from duopoly_env.markets import Market, MarketLike, load_market
from duopoly_env.simulation import BLOCK, Results, joined
from duopoly_env.solvers import best_profit, check_induction_fits, check_solvable, profits, regrets
from duopoly_env.user_agents import check_claims, check_exact
from training.evaluation.outcomes import (
    Method,
    check_sampling,
    default_episodes,
    watched,
    with_notes,
)
from training.evaluation.statistics import RunningMoments

BASELINES = ("fk", "pk", "uk")
_LEAST_FOR_CONTROL = 100  # seasons; with fewer, fitting the slope would understate the error
_MOST_MOVES = 2_000_000  # whose regrets are found in one pass of the solver


@dataclass(frozen=True)
class Profit:
    """An expected profit, and how it was found.

    Attributes:
        method: "exact" or "simulated".
        profit: The mean of a season's discounted profit.
        stderr: Its standard error, which is 0 when the method is exact.
        episodes: The number of simulated seasons.
        note: Why the method is not exact, and anything else that the user should know.
    """

    method: Method
    profit: float
    stderr: float
    episodes: int | None
    note: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Score(Profit):
    """An agent's profit beside the best response's.

    Attributes:
        ceiling: The exact profit of the best response, which sees both stocks. None if the
            opponent is not memoryless.
        share: `profit / ceiling`, or None if there is no positive ceiling.
        sees_rival_stock: If not, the ceiling is an upper bound, which it may be unable to reach.
        baselines: Where there is no ceiling, what FK, PK and UK earn in the same seat, as far
            as they can play in the market.
        attainable: If asked for, the exact profit of the hidden response. It is a lower bound on
            the most that can be earned without seeing the rival's stock.
    """

    ceiling: float | None
    share: float | None
    sees_rival_stock: bool
    baselines: dict[str, Profit] = field(default_factory=dict)
    attainable: float | None = None

    def rows(self) -> list[dict[str, Any]]:
        """One flat dictionary, with a column for each baseline's profit where there are any."""
        row = {name: value for name, value in vars(self).items() if name != "baselines"}
        return [row | {f"{name}_profit": own.profit for name, own in self.baselines.items()}]


def score(
    agent: Any,
    opponent: Any,
    *,
    market: MarketLike = "default",
    seat: int = 0,
    episodes: int | None = None,
    seed: int = 0,
    attainable: bool = False,
    progress: bool = False,
) -> Score:
    """An agent's profit, as a share of the most that can be earned against its opponent.

    Args:
        agent: The agent to score, in any form that `agents.make` takes.
        opponent: The agent in the other seat.
        market: A `Market`, a preset's name or the path of a market file.
        seat: The agent's seat. Where firms take turns, seat 0 moves first.
        episodes: Simulate this many seasons, even if the agent's profit can be found exactly.
        seed: The same seed gives the same seasons.
        attainable: Whether to solve for the hidden response too, if there is a ceiling.
        progress: Whether to show a progress bar.
    """
    market, seat = load_market(market), whole_number("seat", seat, 0, 1)
    check_sampling(episodes, seed)
    check_solvable(market, "a score", planes=0, any_moves=True)
    agent, rival = (
        make_batch_agent(agent, market, seat),
        make_batch_agent(opponent, market, 1 - seat),
    )
    best = ceiling(rival, met_by=agent)
    hidden = HiddenResponse(market, seat, rival).profit if attainable and best is not None else None
    own = expected_profit(agent, [rival], episodes, seed, best, progress)
    baselines = {
        name: with_notes(
            expected_profit(baseline, [rival], episodes, seed, None, progress), [rival]
        )
        for name, baseline in (baseline_agents(market, seat) if best is None else {}).items()
    }
    return Score(
        **vars(with_notes(own, [agent, rival])),
        ceiling=best,
        share=share(own.profit, best),
        sees_rival_stock=agent.layout.visibility.rival_stock,
        baselines=baselines,
        attainable=hidden,
    )


def share(profit: float, best: float | None) -> float | None:
    """A profit as a part of its ceiling."""
    return profit / best if best is not None and best > 0 else None


def ceiling(rival: BatchAgent, met_by: BatchAgent | None = None) -> float | None:
    """The most that the other seat can earn against `rival`, if that can be solved.

    A user's rival must prove memoryless against the best response, and against the agent `met_by`.
    """
    market, seat = rival.market, 1 - rival.seat
    try:
        rival.check_has_policy()
        if rival.runs_users_code:
            for agent in filter(None, (met_by, BestResponse(market, seat, rival))):
                check_claims([agent, rival], [rival])
        return best_profit(market, rival.policy, seat)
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
    agent: BatchAgent,
    rivals: Sequence[BatchAgent],
    episodes: int | None,
    seed: int,
    best: float | None = None,
    progress: bool = False,
) -> Profit:
    """The agent's profit: exact if it can be, unless `episodes` are given.

    If the ceiling `best` is known, a simulation also adds up the regret of the agent's moves.
    Profit plus regret has the ceiling as its mean, and so serves as a control variate.
    """
    market, seat = agent.market, agent.seat
    agents = sorted([agent, *rivals], key=lambda seated: seated.seat)
    note = None
    if episodes is None:
        try:
            check_exact(agents)
            return Profit(
                "exact", float(profits(market, [a.policy for a in agents])[seat]), 0.0, None
            )
        except UnsolvableError as reason:
            episodes, note = default_episodes(agents), str(reason)

    if best is None or not _has_control(market, episodes):
        running = RunningMoments(1)
        for block in watched(market, agents, episodes, seed, progress):
            running.add(block.profit[:, [seat]])
        mean, stderr = running.mean[0], running.stderr[0]
    else:
        blocks = watched(market, agents, episodes, seed, progress, moves_of=seat)
        mean, stderr = _profit_and_regret(blocks, *rivals).controlled_mean(best)
    return Profit("simulated", float(mean), float(stderr), episodes, note=note)


def _has_control(market: Market, episodes: int) -> bool:
    """Whether there are enough seasons, and there is room for their records and action values."""
    try:
        check_induction_fits(market, "the regret", action_values=True)
    except UnsolvableError:
        return False
    return episodes >= _LEAST_FOR_CONTROL and market.horizon * BLOCK <= _MOST_MOVES


def _profit_and_regret(blocks: Iterator[Results], rival: BatchAgent) -> RunningMoments:
    """The moments of a season's profit, and of its profit and regret added."""
    market, seat, running = rival.market, 1 - rival.seat, RunningMoments(2)
    while parts := list(islice(blocks, _MOST_MOVES // (market.horizon * BLOCK))):
        profit, _, moves = joined(parts)
        assert moves is not None
        lost = np.bincount(moves.season, regrets(market, rival.policy, seat, moves), len(profit))
        running.add(np.column_stack([profit[:, seat], profit[:, seat] + lost]))
    return running
