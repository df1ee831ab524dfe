"""Who plays: the baselines, trained agents, and users' own."""

from agents.making import make
from agents.sb3 import from_sb3
from duopoly_env.agent import Agent, View
from duopoly_env.baselines import (
    Bayes,
    BestResponse,
    Equilibrium,
    Fixed,
    FullKnowledge,
    HiddenResponse,
    PartialKnowledge,
    Random,
    Undercut,
    UnknownStrategy,
)
from duopoly_env.user_agents import from_policy

__all__ = [
    "Agent",
    "Bayes",
    "BestResponse",
    "Equilibrium",
    "Fixed",
    "FullKnowledge",
    "HiddenResponse",
    "PartialKnowledge",
    "Random",
    "Undercut",
    "UnknownStrategy",
    "View",
    "from_policy",
    "from_sb3",
    "make",
]
