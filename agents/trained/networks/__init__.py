"""Trained networks and their weights. Importing this loads PyTorch."""

from agents.trained.networks.agent import NetworkAgent
from agents.trained.networks.features import feature_count, features
from agents.trained.networks.layers import Actor, Critic
from agents.trained.networks.weights import blank_actor, load_agent, named, pack, restore, unpack

__all__ = [
    "Actor",
    "Critic",
    "NetworkAgent",
    "blank_actor",
    "feature_count",
    "features",
    "load_agent",
    "named",
    "pack",
    "restore",
    "unpack",
]
