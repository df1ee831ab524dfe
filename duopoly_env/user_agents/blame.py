"""Turn what went wrong in a user's move into an error that names the seat and the mend."""

from typing import Any, NoReturn

from duopoly_env.agent import Agent, View
from duopoly_env.errors import AgentError
from duopoly_env.user_agents.answers import BadAnswerError
from duopoly_env.user_agents.construction import WRITE_INIT
from duopoly_env.user_code import describe


def blame(error: BaseException, agent: Any, seat: int, view: View) -> NoReturn:
    """Raise the `AgentError` for a user's function or object that failed when shown this view."""
    if isinstance(error, BadAnswerError):
        raise AgentError(seat, str(error), str(view)) from error.__cause__
    reason = f"raised {describe(error)}"
    if isinstance(error, AttributeError) and isinstance(agent, Agent):
        reason += "" if hasattr(agent, "seat") else f". Pass its class, or {WRITE_INIT}"
    elif hasattr(agent, "forward") and not hasattr(agent, "act"):
        reason += ". If it is a network that takes observations, pass agents.from_policy of it"
    raise AgentError(seat, reason, str(view)) from error
