"""Run a model's policy, and leave it as it was."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Discrete
from stable_baselines3.common.distributions import (
    DiagGaussianDistribution,
    SquashedDiagGaussianDistribution,
)

_OUTPUT_LAYERS = "action_net", "q_net", "quantile_net", "actor.mu"


class NotFiniteError(Exception):
    """The network gave a NaN or an infinity for this row of its inputs."""

    def __init__(self, row: int) -> None:
        self.row = row


class Network:
    """A model's live policy.

    Attributes:
        masked: Whether it takes action masks, as MaskablePPO's does.
        has_chances: Whether it gives each action a chance, or a Gaussian's density, from the
            observation alone.
    """

    def __init__(self, policy: Any) -> None:
        self._policy, self._lstm = policy, getattr(policy, "lstm_actor", None)
        self.recurrent = self._lstm is not None
        self.masked = hasattr(getattr(policy, "action_dist", None), "apply_masking")
        self.action_space = policy.action_space
        self._discrete = isinstance(policy.action_space, Discrete)
        self._squashed = _draws_from(
            getattr(policy, "actor", None), SquashedDiagGaussianDistribution
        )
        known = self._discrete or _draws_from(policy, DiagGaussianDistribution)
        gives = self._squashed or (known and hasattr(policy, "get_distribution"))
        self.has_chances = gives and not self.recurrent

    def new_memory(self, size: int) -> np.ndarray | None:
        """A recurrent policy's two states, by [state, layer, slot, unit]."""
        if self._lstm is None:
            return None
        return np.zeros((2, self._lstm.num_layers, size, self._lstm.hidden_size), np.float32)

    def likeliest(
        self, inputs: Any, masks: np.ndarray | None, memory: Any, starts: np.ndarray
    ) -> tuple[np.ndarray, Any]:
        """The best action for each row, and the memory afterwards."""
        masking = {"action_masks": masks} if self.masked else {}
        with self._evaluating():
            return self._policy.predict(inputs, memory, starts, deterministic=True, **masking)

    def chances(self, inputs: Any, masks: np.ndarray | None, choices: np.ndarray) -> np.ndarray:
        """By [row, choice], the chance that the policy takes it, or draws nearest to it."""
        masking = {"action_masks": masks} if self.masked else {}
        with self._evaluating():
            given = self._policy.obs_to_tensor(inputs)[0]
            if not self._discrete:
                return self._gaussian_chances(given, choices)
            found = self._policy.get_distribution(given, **masking)
        chances = found.distribution.probs.cpu().double()
        return (chances / chances.sum(1, keepdim=True)).numpy()

    def _gaussian_chances(self, given: Any, choices: np.ndarray) -> np.ndarray:
        """The mass between the midpoints. SAC's draw goes through tanh, and PPO's is clipped."""
        edges = torch.from_numpy((choices[1:, 0] + choices[:-1, 0]) / 2)
        if self._squashed:
            mean, log_spread, _ = self._policy.actor.get_action_dist_params(given)
            spread, edges = log_spread.exp(), edges.atanh()
        else:
            normal = self._policy.get_distribution(given).distribution
            mean, spread = normal.loc, normal.scale
        standard = (edges - mean.cpu().double()) / spread.cpu().double()
        _check_finite(None, None, standard)
        return np.diff(torch.special.ndtr(standard).numpy(), prepend=0.0, append=1.0).clip(0)

    @contextmanager
    def _evaluating(self) -> Iterator[None]:
        """Evaluation mode, in which BatchNorm and dropout rest, with the outputs checked."""
        layers = dict(self._policy.named_modules())
        outputs = [layers[name] for name in _OUTPUT_LAYERS if name in layers] or layers.values()
        training = [layer for layer in layers.values() if layer.training]
        hooks = [layer.register_forward_hook(_check_finite) for layer in outputs]
        try:
            if training:
                self._policy.set_training_mode(False)
            with torch.no_grad():
                yield
        finally:
            for hook in hooks:
                hook.remove()
            for layer in training:
                layer.training = True


def _draws_from(module: Any, distribution: type) -> bool:
    return type(getattr(module, "action_dist", None)) is distribution


def _check_finite(layer: Any, inputs: Any, output: Any) -> None:
    if isinstance(output, torch.Tensor) and not (finite := output.isfinite()).all():
        raise NotFiniteError(int((~finite).nonzero()[0, 0]) if output.ndim > 1 else 0)
