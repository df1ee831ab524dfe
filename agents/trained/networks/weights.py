"""Weights as safetensors, which load without running any code."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

import safetensors
import safetensors.torch
import torch
from torch import Tensor, nn

from agents.trained.manifest import BEST, Manifest, read_manifest
from agents.trained.networks.agent import NetworkAgent
from agents.trained.networks.features import feature_count
from agents.trained.networks.layers import Actor
from duopoly_env.engine import layout
from duopoly_env.errors import InputError
from duopoly_env.markets import Market

_FORMAT_VERSION = "1"


def pack(tensors: Mapping[str, Tensor], note: str = "") -> bytes:
    """A file's bytes. The checksum is inside it, so that one atomic write replaces everything."""
    tensors = {name: tensor.detach().clone() for name, tensor in tensors.items()}
    metadata = {"format_version": _FORMAT_VERSION, "note": note, "sha256": _digest(tensors, note)}
    return safetensors.torch.save(tensors, metadata)


def unpack(path: Path) -> tuple[dict[str, Tensor], str]:
    """A file's tensors and its note."""
    try:
        with safetensors.safe_open(path, "pt") as file:
            names, metadata = file.keys(), file.metadata() or {}
            tensors = {name: file.get_tensor(name).clone() for name in names}
    except (OSError, safetensors.SafetensorError) as error:
        raise InputError(f"{path} is missing or damaged: {error}") from None
    if (version := metadata.get("format_version", _FORMAT_VERSION)) != _FORMAT_VERSION:
        raise InputError(f"{path} has format_version {version}: upgrade duopoly-env")
    if metadata.get("sha256") != _digest(tensors, note := metadata.get("note", "")):
        raise InputError(f"{path} is damaged: its contents do not match its checksum")
    return tensors, note


def named(prefix: str, module: nn.Module) -> dict[str, Tensor]:
    """A network's tensors, under a prefix."""
    return module.state_dict(prefix=f"{prefix}.")


def restore(prefix: str, module: nn.Module, tensors: Mapping[str, Tensor]) -> None:
    """Load what `named` gave."""
    start = f"{prefix}."
    own = {name.removeprefix(start): t for name, t in tensors.items() if name.startswith(start)}
    try:
        module.load_state_dict(own)
    except RuntimeError:
        raise InputError("the weights do not fit the network that agent.json describes") from None


def blank_actor(manifest: Manifest) -> Actor:
    """The manifest's network, untrained."""
    inputs = feature_count(layout(manifest.market, 0, manifest.information))
    return Actor(inputs, manifest.market.prices, manifest.width, manifest.recurrent)


def load_agent(path: Path, market: Market, seat: int) -> NetworkAgent:
    """The agent in a run's folder, with its best weights, or with those of one file in it."""
    if path.is_file() and path.suffix != ".safetensors":
        raise InputError(f"{path} is not an agent: name a run's folder, or file.py:name")
    weights = path if path.is_file() else path / BEST
    manifest = read_manifest(weights.parent)
    manifest.check_fits(market, Path(weights.parent.absolute().name))
    with torch.random.fork_rng():  # building a network draws numbers
        actor = blank_actor(manifest)
    restore("actor", actor, unpack(weights)[0])
    role = seat if seat in manifest.seats else manifest.seats[0]
    return NetworkAgent(market, seat, actor, manifest.information, role)


def _digest(tensors: Mapping[str, Tensor], note: str) -> str:
    digest = hashlib.sha256(note.encode())
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].flatten().view(torch.uint8).numpy().tobytes())
    return digest.hexdigest()
