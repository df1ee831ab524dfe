"""The border round users' agents: their copies, their answers and their claims."""

from duopoly_env.user_agents.answers import BadAnswerError, as_price, near_the_grid
from duopoly_env.user_agents.claims import check_claims, check_exact, verified
from duopoly_env.user_agents.naming import noting_choices
from duopoly_env.user_agents.policies import from_policy
from duopoly_env.user_agents.seating import seat_user_agent
from duopoly_env.user_agents.signatures import parameters

__all__ = [
    "BadAnswerError",
    "as_price",
    "check_claims",
    "check_exact",
    "from_policy",
    "near_the_grid",
    "noting_choices",
    "parameters",
    "seat_user_agent",
    "verified",
]
