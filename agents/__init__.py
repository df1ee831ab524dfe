"""Who plays: the baselines, trained agents, and users' own."""

from agents.making import make
from agents.sb3 import from_sb3
from duopoly_env.agent import Agent, View

__all__ = ["Agent", "View", "from_sb3", "make"]
