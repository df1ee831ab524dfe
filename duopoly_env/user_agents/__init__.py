"""The border round users' agents: their copies, their answers and their claims."""

from duopoly_env.user_agents.claims import check_claims, check_exact, seat_user_agent, verified
from duopoly_env.user_agents.user_agent import UserAgent

__all__ = ["UserAgent", "check_claims", "check_exact", "seat_user_agent", "verified"]
