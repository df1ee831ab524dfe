"""How far a pair is from an equilibrium, and how near to a cartel."""

from collections.abc import Sequence
from typing import Any

from duopoly_env.agent import BatchAgent
from duopoly_env.markets import MarketLike, load_market
from duopoly_env.solvers import Goal, best_profit, competition, joint_profit, profits
from duopoly_env.user_agents import check_exact
from training.evaluation.outcomes import seated


def nash_conv(first: Any, second: Any, *, market: MarketLike = "default") -> float:
    """What each firm would gain by turning to its best response, summed. It is exact.

    Args:
        first: The agent in seat 0, in any form that `agents.make` takes.
        second: The agent in seat 1.
        market: A `Market`, a preset's name or the path of a market file.

    Raises:
        UnsolvableError: Unless there are two firms, and both agents are memoryless.
    """
    return total_gain(seated([first, second], load_market(market)))


def total_gain(agents: Sequence[BatchAgent]) -> float:
    """`nash_conv`, for agents in their seats."""
    check_exact(agents)
    market, policies = agents[0].market, [agent.policy for agent in agents]
    earned = profits(market, policies)
    best = [best_profit(market, policies[1 - seat], seat) for seat in range(2)]
    return max(float(sum(best) - earned.sum()), 0.0)


def cartel_profit(market: MarketLike = "default") -> float:
    """The greatest expected profit that two firms can make together.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
    """
    return joint_profit(load_market(market), Goal.JOINT_PROFIT)


def collusion_index(profit: Sequence[float], market: MarketLike = "default") -> float | None:
    """Where a pair's profits, added, stand between competition's (0) and the cartel's (1).

    Competition is FK against FK. With simultaneous moves, it is the one-shot equilibrium on the
    market's prices, or UK against UK if stock is limited or there is no such equilibrium. The index
    is None in a market in which a cartel would gain nothing.

    Args:
        profit: Each firm's expected profit.
        market: A `Market`, a preset's name or the path of a market file.
    """
    market = load_market(market)
    competitive, cartel = competition(market).profit, cartel_profit(market)
    if cartel - competitive <= 1e-7 * abs(cartel):
        return None
    return (sum(profit) - competitive) / (cartel - competitive)
