"""The baselines: one short class for each scripted agent."""

from duopoly_env.baselines.full_knowledge import BestResponse
from duopoly_env.baselines.registry import parse_agent, seat_agent
from duopoly_env.baselines.simple import Random
from duopoly_env.baselines.unknown_strategy import UnknownStrategy

__all__ = ["BestResponse", "Random", "UnknownStrategy", "parse_agent", "seat_agent"]
