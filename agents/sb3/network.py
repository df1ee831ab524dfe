"""Run a model's policy, and leave it and the global generators as they were."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Discrete

_OUTPUT_LAYERS = "action_net", "q_net", "quantile_net", "actor.mu"


class NotFiniteError(Exception):
    """The network gave a NaN or an infinity for this row of its inputs."""

    def __init__(self, row: int) -> None:
        self.row = row


class Network:
    """A model's live policy.

    Attributes:
        masked: Whether it takes action masks, as MaskablePPO's does.
        has_chances: Whether it gives each action a chance, from the observation alone.
    """

    def __init__(self, policy: Any) -> None:
        self._policy, self._lstm = policy, getattr(policy, "lstm_actor", None)
        self.recurrent = self._lstm is not None
        self.masked = hasattr(getattr(policy, "action_dist", None), "apply_masking")
        self.has_chances = (
            hasattr(policy, "get_distribution")
            and isinstance(policy.action_space, Discrete)
            and not self.recurrent
        )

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

    def chances(self, inputs: Any, masks: np.ndarray | None) -> np.ndarray:
        """By [row, action], the chance that the policy takes it."""
        masking = {"action_masks": masks} if self.masked else {}
        with self._evaluating():
            found = self._policy.get_distribution(self._policy.obs_to_tensor(inputs)[0], **masking)
        chances = found.distribution.probs.cpu().double()
        return (chances / chances.sum(1, keepdim=True)).numpy()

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


def _check_finite(layer: Any, inputs: Any, output: Any) -> None:
    if isinstance(output, torch.Tensor) and not (finite := output.isfinite()).all():
        raise NotFiniteError(int((~finite).nonzero()[0, 0]) if output.ndim > 1 else 0)


@contextmanager
def seeded_generators(seed: int) -> Iterator[Callable[[], bool]]:
    """Seed the global generators for a noisy wrapper or layer, and put them back afterwards.

    It yields a function that tells whether any of them has been drawn from.
    """

    def states() -> tuple[Any, ...]:
        return random.getstate(), np.random.get_state(), torch.get_rng_state()  # noqa: NPY002

    def drawn() -> bool:
        now = states()
        same_numpy = now[1][2:] == seeded[1][2:] and np.array_equal(now[1][1], seeded[1][1])
        return not (now[0] == seeded[0] and same_numpy and now[2].equal(seeded[2]))

    before = states()
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    torch.default_generator.manual_seed(seed)
    seeded = states()
    try:
        yield drawn
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])  # noqa: NPY002
        torch.set_rng_state(before[2])
