"""The rival that a baseline is told to expect."""

from typing import Any

from duopoly_env.agent import BatchAgent
from duopoly_env.errors import UnsolvableError
from duopoly_env.solvers import check_solvable


def memoryless_rival(agent: BatchAgent, given: Any) -> BatchAgent:
    """The agent `given`, in any form, in the seat opposite `agent`. It must have a policy."""
    from duopoly_env.baselines.registry import seat_agent  # which imports every baseline

    what = f"the agent {type(agent).__name__}"
    check_solvable(agent.market, what, planes=1)
    rival = seat_agent(given, agent.market, 1 - agent.seat)
    try:
        rival.check_has_policy()
    except UnsolvableError as reason:
        raise UnsolvableError(f"{what} needs a memoryless rival, but {reason}") from None
    return rival
