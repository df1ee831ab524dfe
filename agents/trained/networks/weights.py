"""A network's weights as NumPy arrays, and back."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import nn

from agents.trained.arrays import Arrays
from agents.trained.manifest import Manifest
from agents.trained.networks.agent import NetworkAgent
from agents.trained.networks.inputs import feature_count
from agents.trained.networks.layers import Actor
from duopoly_env.engine import layout
from duopoly_env.errors import InputError
from duopoly_env.markets import Market


def arrays_of(network: nn.Module) -> Arrays:
    """A copy of a network's weights."""
    return {name: tensor.numpy().copy() for name, tensor in network.state_dict().items()}


def load_arrays(network: nn.Module, weights: Mapping[str, np.ndarray]) -> None:
    """Give a network the weights that `arrays_of` gave."""
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise InputError("the network's weights are not finite: train it again")
    try:
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    except RuntimeError:
        raise InputError("the weights do not fit the network that agent.json describes") from None


def blank_actor(market: Market, information: str, width: int, recurrent: bool) -> Actor:
    """An untrained network. Its weights are drawn from PyTorch's global generator."""
    return Actor(feature_count(layout(market, 0, information)), market.prices, width, recurrent)


def network_agent(
    weights: Mapping[str, np.ndarray], manifest: Manifest, market: Market, seat: int, role: int
) -> NetworkAgent:
    """The agent that plays, in `seat`, as the manifest's network does in the seat `role`."""
    assert manifest.width is not None
    with torch.random.fork_rng(devices=[]):  # without `devices`, this starts CUDA on every GPU
        actor = blank_actor(market, manifest.information, manifest.width, manifest.recurrent)
    load_arrays(actor, weights)
    return NetworkAgent(market, seat, actor, manifest.information, role)
