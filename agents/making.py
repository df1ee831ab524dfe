"""Make an agent from any of its forms."""

from typing import Any

from agents.trained import load_trained
from duopoly_env.agent import Agent, BatchAgent
from duopoly_env.baselines import Response, seat_agent
from duopoly_env.errors import whole_number
from duopoly_env.markets import Market, MarketLike, load_market

# A baseline's rival may be a trained agent, which `duopoly_env` cannot load by itself.
Response.load_trained = staticmethod(load_trained)


def make(spec: Any, market: MarketLike = "default", seat: int = 0) -> Agent:
    """An agent for one seat of a market.

    Args:
        spec: A name with its options, such as "pk:z=0.6"; a saved run's folder; "file.py" or
            "file.py:name"; or an agent class, an agent, or a function from a `View` to a price.
        market: A `Market`, a preset's name or the path of a market file.
        seat: The agent's seat. Seat 0 moves first.

    Raises:
        InputError: If the spec names nothing, or the agent cannot play in this market.
    """
    market = load_market(market)
    return make_batch_agent(
        spec, market, whole_number("seat", seat, 0, market.firms - 1)
    ).for_user()


def make_batch_agent(spec: Any, market: Market, seat: int) -> BatchAgent:
    """`make`, for checked arguments. It also takes a spec that is already parsed."""
    return seat_agent(spec, market, seat, load_trained)
