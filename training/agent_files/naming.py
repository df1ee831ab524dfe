"""What to call an agent, and how to send one that is not in a file."""

import os
from typing import Any

from duopoly_env.agent import Spec
from duopoly_env.errors import InputError
from duopoly_env.user_code import PackedAgent, pack


def agent_name(agent: Any) -> str:
    """What to call an agent, in whatever form it was given."""
    if isinstance(agent, os.PathLike):
        return str(os.fspath(agent))
    if isinstance(agent, str | Spec):
        return str(agent)
    return getattr(agent, "__name__", type(agent).__name__)


def pack_for_workers(agent: Any, label: str) -> PackedAgent:
    """A function, class or object in a form that another process can load.

    Raises:
        InputError: If some part of it cannot be copied. The message calls it `label`.
    """
    try:
        return pack(agent)
    except Exception as error:
        raise InputError(
            f"{label} cannot be sent to a worker: {error}. Give it as file.py:name"
        ) from error
