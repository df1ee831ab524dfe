"""A user's own Stable-Baselines3 model as an agent, which plays as it was trained."""

from agents.sb3.agent import SB3Agent, from_sb3

__all__ = ["SB3Agent", "from_sb3"]
