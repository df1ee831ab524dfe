"""Trained networks and their weights. Importing this loads PyTorch."""

from agents.trained.networks.agent import NetworkAgent, check_finite
from agents.trained.networks.inputs import feature_count, features
from agents.trained.networks.layers import Actor, Critic
from agents.trained.networks.weights import arrays_of, blank_actor, load_arrays, network_agent

__all__ = [
    "Actor",
    "Critic",
    "NetworkAgent",
    "arrays_of",
    "blank_actor",
    "check_finite",
    "feature_count",
    "features",
    "load_arrays",
    "network_agent",
]
