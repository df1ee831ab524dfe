"""How far a pair is from an equilibrium, and how near to a cartel."""

from collections.abc import Sequence
from typing import Any

from duopoly_env.agent import BatchAgent, check_exact
from duopoly_env.markets import MarketLike, load_market
from duopoly_env.solvers import Goal, against, joint_profit, profits
from training.evaluation.outcomes import seated


def nash_conv(first: Any, second: Any, *, market: MarketLike = "default") -> float:
    """What each firm would gain by turning to its best response, summed. It is exact.

    Raises:
        UnsolvableError: Unless there are two firms, and both agents are memoryless.
    """
    return total_gain(seated([first, second], load_market(market)))


def total_gain(players: Sequence[BatchAgent]) -> float:
    """`nash_conv`, for agents in their seats."""
    check_exact(players)
    market, policies = players[0].market, [player.policy for player in players]
    earned = profits(market, policies)
    best = [profits(market, against(policies[1 - seat], seat))[seat] for seat in range(2)]
    return max(float(sum(best) - earned.sum()), 0.0)


def cartel_profit(market: MarketLike = "default") -> float:
    """The greatest expected profit that two firms can make together."""
    return joint_profit(load_market(market), Goal.JOINT_PROFIT)


def collusion_index(profit: Sequence[float], market: MarketLike = "default") -> float | None:
    """Where a pair's profits, added, stand between FK's (0) and the cartel's (1).

    It is None in a market in which a cartel would gain nothing.
    """
    market = load_market(market)
    competitive, cartel = joint_profit(market, Goal.OWN_PROFIT), cartel_profit(market)
    if cartel - competitive <= 1e-7 * abs(cartel):
        return None
    return (sum(profit) - competitive) / (cartel - competitive)
