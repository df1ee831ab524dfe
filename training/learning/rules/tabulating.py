"""Turn a rule's last agent into a table, so that it can be solved exactly and saved.

A rule need not declare its agent memoryless. The agent goes through the trials of one that does,
and is simulated if it fails any.
"""

import copy

import numpy as np

from duopoly_env.agent import BatchAgent, GivenTable, as_table
from duopoly_env.errors import AgentError, UnsolvableError
from duopoly_env.user_agents import check_claims


def tabulated(agent: BatchAgent, rival: BatchAgent) -> tuple[BatchAgent, str]:
    """The agent as a table. If it cannot be one: the agent as it is, and the cause."""
    if agent.table is not None:
        return agent, ""
    claimed = copy.copy(agent)
    claimed.memoryless |= agent.runs_users_code
    try:
        claimed.check_has_policy()
        check_claims([claimed, rival], [claimed])
        if (table := as_table(claimed).table) is None:
            for period in range(agent.market.horizon):
                claimed.policy(period)  # which raises the cause, unless that is the size
            return agent, "its table would be too large"
    except (UnsolvableError, AgentError) as error:
        return agent, str(error).rpartition("declares itself memoryless, but ")[2]
    table = _compact(table, levels=len(agent.market.prices) + 1)
    return GivenTable(agent.market, agent.seat, table, agent.information), ""


def _compact(table: np.ndarray, levels: int) -> np.ndarray:
    """Without the axes that do not matter. A firm has no price in period 0, and only then."""
    if len(table) > 2 and (table[2:] == table[1]).all():
        later = np.broadcast_to(table[1], (levels, *table.shape[2:]))
        table = np.concatenate([table[0, :1], later[1:]])[None]
    for axis in range(5):
        if (table == (first := table.take([0], axis))).all():
            table = first
    return table
