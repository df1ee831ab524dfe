"""Policies as the manual of release 0.3.0 tells users to write them, for five prices."""

import numpy as np


def actions(observations):
    return np.clip(2 + 3 * (1 - observations[:, 0] - observations[:, 1]), 0, 4).astype(int)


def logits(observations, seat):
    return np.sin(np.outer(observations.sum(axis=1) + seat, np.arange(5)))


def chances(observations):
    weights = np.exp(logits(observations, 0).astype(float))
    return weights / weights.sum(axis=1, keepdims=True)


def continuous(observations):
    return np.tanh(0.9 - 2 * observations[:, :1] + observations[:, 1:2])


def network():
    import torch

    layer = torch.nn.Linear(5, 5)
    layer.weight.data = torch.arange(25.0).reshape(5, 5).sin()
    layer.bias.data = torch.arange(5.0).cos()
    return layer
