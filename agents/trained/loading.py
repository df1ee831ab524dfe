"""From a saved or a shipped agent's files to the agent."""

import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from agents.trained.arrays import under, unpack
from agents.trained.manifest import ACTOR, BEST, Manifest, is_shipped, read_manifest, shipped_folder
from agents.trained.tables import table_agent
from duopoly_env.agent import BatchAgent, NamedSpec, SavedSpec
from duopoly_env.errors import InputError, require_extra
from duopoly_env.markets import Market


def load_trained(spec: NamedSpec | SavedSpec, market: Market, seat: int) -> BatchAgent:
    """The trained agent that a spec names.

    Args:
        spec: A shipped agent's name, a run's folder, or one file of weights in such a folder.
        market: Where it is to play.
        seat: Its seat.
    """
    path = spec.path if isinstance(spec, SavedSpec) else shipped_folder(spec, seat)
    if path.is_file() and path.suffix != ".safetensors":
        raise InputError(f"{path} is not an agent: {_mend(path)}")
    file = path if path.is_file() else path / BEST
    manifest = read_manifest(file.parent)
    manifest.check_fits(market, Path(file.parent.absolute().name))
    if manifest.kind == "network":
        require_extra("train", "A trained network")
    weights = under(ACTOR, unpack(file)[0])
    try:
        agent = agent_from(weights, manifest, market, seat)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if is_shipped(file):
        vars(agent)["is_shipped"] = True  # it goes with every copy, for the benchmark's marks
    return agent


def agent_from(
    weights: Mapping[str, np.ndarray], manifest: Manifest, market: Market, seat: int
) -> BatchAgent:
    """The agent with these weights. In a seat that is new to it, it plays as in its first seat.

    Args:
        weights: What `weights_of` gave.
        manifest: The agent's description.
        market: Where it is to play.
        seat: Its seat.
    """
    role = seat if seat in manifest.seats else manifest.seats[0]
    if manifest.kind == "table":
        return table_agent(weights, market, seat, manifest.information, role)
    from agents.trained.networks import network_agent  # loads PyTorch

    return network_agent(weights, manifest, market, seat, role)


def _mend(file: Path) -> str:
    """By what the file holds. None of it is loaded, since a pickle may run code."""
    names = []
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
        names = archive.namelist()
    if "_stable_baselines3_version" in names:
        return (
            "it is a model of Stable-Baselines3, so load it in Python or in a file.py, as in "
            f"agent = agents.from_sb3(PPO.load({file.name!r}), env=env)"
        )
    if any(name.endswith("/data.pkl") for name in names):
        return "it is PyTorch's, so load its network, and pass agents.from_policy(network)"
    return "name a run's folder, or file.py:name"
