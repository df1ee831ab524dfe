"""A memoryless entrant's policy: tabulated once, kept with its check, and sent with each match."""

import base64
import io

import numpy as np

from duopoly_env.agent import BatchAgent, TableAgent


def pack_policy(agent: BatchAgent) -> str:
    """The policy of an agent that has one, as text. It is empty if there is nothing to gain."""
    if not _is_tabulated(agent):
        return ""
    np.savez_compressed(packed := io.BytesIO(), *_policies(agent))
    return base64.b64encode(packed.getvalue()).decode()


def restore_policy(agent: BatchAgent, packed: str) -> None:
    """Give a new agent what `pack_policy` took from one with the same code and files."""
    if packed and not agent.tabulated:
        with np.load(io.BytesIO(base64.b64decode(packed))) as policies:
            agent.tabulated.update(enumerate(policies.values()))


def _is_tabulated(agent: BatchAgent) -> bool:
    """Not so an agent that is a table already, nor one whose chances are too many to keep."""
    return not isinstance(agent, TableAgent) and bool(agent.tabulated)


def _policies(agent: BatchAgent) -> list[np.ndarray]:
    return [agent.policy(period) for period in range(agent.market.horizon)]
