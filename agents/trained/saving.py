"""From tables or networks to the files of an agent's folder."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any

import numpy as np

from agents.trained.arrays import Arrays, pack, prefixed
from agents.trained.manifest import ACTOR, BEST, MANIFEST, Manifest
from agents.trained.tables import table_weights
from duopoly_env import __version__
from duopoly_env.agent import BatchAgent

_PACKAGES = {
    "table": ("numpy", "numba"),
    "network": ("torch", "stable-baselines3", "sb3-contrib", "numpy", "numba", "gymnasium"),
}


def agent_files(agents: Sequence[BatchAgent], **entries: Any) -> dict[str, bytes]:
    """The contents of an agent's folder, by the files' names.

    Args:
        agents: One for each seat in which it plays: any table agents, or one network's agents.
        **entries: What the manifest is to say about its making: `origin`, `command`, `settings`.
    """
    manifest = describe(agents, **entries)
    return {BEST: weights_file(weights_of(agents)), MANIFEST: manifest.text().encode()}


def describe(agents: Sequence[BatchAgent], **entries: Any) -> Manifest:
    """The manifest of these agents.

    Args:
        agents: As for `agent_files`.
        **entries: As for `agent_files`.
    """
    network = _network_of(agents)
    shape: dict[str, Any] = {"kind": "table"}
    if network is not None:
        shape = {"kind": "network", "width": network.width, "recurrent": network.lstm is not None}
    return Manifest.model_validate(
        {"origin": "from scratch", "command": "", "settings": {}}
        | {"seats": [agent.seat for agent in agents], "market": agents[0].market}
        | {"information": agents[0].information, "versions": _versions(shape["kind"])}
        | shape
        | entries
    )


def weights_of(agents: Sequence[BatchAgent]) -> Arrays:
    """A copy of the tables or of the network's weights.

    Args:
        agents: As for `agent_files`.
    """
    if (network := _network_of(agents)) is None:
        return table_weights(agents)
    from agents.trained.networks import arrays_of

    return arrays_of(network)


def weights_file(weights: Mapping[str, np.ndarray]) -> bytes:
    """The contents of `best.safetensors`.

    Args:
        weights: What `weights_of` gave.
    """
    return pack(prefixed(ACTOR, weights))


def _network_of(agents: Sequence[BatchAgent]) -> Any:
    if all(agent.table is not None for agent in agents):
        return None
    from agents.trained.networks import NetworkAgent  # loads PyTorch

    if not isinstance(agents[0], NetworkAgent):
        raise TypeError("only a TableAgent or a NetworkAgent can be saved")
    return agents[0].actor


@cache
def _versions(kind: str) -> dict[str, str]:
    own = {"python": python_version(), "duopoly-env": __version__}
    return own | {name: version(name) for name in _PACKAGES[kind]}
