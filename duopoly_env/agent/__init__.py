"""What an agent is: its interface, the specs that name one, and the boundary round users' code."""

from duopoly_env.agent.batched import BatchAgent
from duopoly_env.agent.claims import check_claims, check_exact, seat_user_agent, verified
from duopoly_env.agent.interface import Agent
from duopoly_env.agent.lineup import Lineup
from duopoly_env.agent.specs import (
    AGAINST,
    FileSpec,
    NamedSpec,
    SavedSpec,
    Spec,
    parse_named,
    parse_spec,
)
from duopoly_env.agent.tables import TableAgent, look_up
from duopoly_env.agent.tabulation import count_situations
from duopoly_env.agent.user_agent import UserAgent
from duopoly_env.agent.view import Situation, View

__all__ = [
    "AGAINST",
    "Agent",
    "BatchAgent",
    "FileSpec",
    "Lineup",
    "NamedSpec",
    "SavedSpec",
    "Situation",
    "Spec",
    "TableAgent",
    "UserAgent",
    "View",
    "check_claims",
    "check_exact",
    "count_situations",
    "look_up",
    "parse_named",
    "parse_spec",
    "seat_user_agent",
    "verified",
]
