"""The border round users' agents: their copies, their answers and their claims."""

from duopoly_env.user_agents.claims import check_claims, check_exact, verified
from duopoly_env.user_agents.policies import from_policy
from duopoly_env.user_agents.seating import seat_user_agent

__all__ = ["check_claims", "check_exact", "from_policy", "seat_user_agent", "verified"]
