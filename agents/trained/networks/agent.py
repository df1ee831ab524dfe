"""A trained network in a seat."""

import numpy as np
import torch

from agents.trained.networks.inputs import features
from agents.trained.networks.layers import Actor
from duopoly_env.agent import BatchAgent
from duopoly_env.errors import InputError
from duopoly_env.markets import Market

_ROWS_AT_ONCE = 2048  # so that the layers' outputs stay in the processor's cache


class NetworkAgent(BatchAgent):
    """Sets the price to which its network gives the highest score.

    In a seat for which it was not trained, it plays as in `role`, a seat for which it was.
    """

    compiled = False

    def __init__(
        self, market: Market, seat: int, actor: Actor, information: str, role: int | None = None
    ) -> None:
        super().__init__(market, seat)
        self._role = role
        self.actor, self.information, self.memoryless = actor, information, actor.lstm is None
        self.make_slots(1)

    def make_slots(self, size: int) -> None:
        width = self.actor.lstm.hidden_size if self.actor.lstm else 0
        self._memory = np.zeros((2, 1, size, width), np.float32)  # the LSTM's two states

    @torch.no_grad()
    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        inputs = torch.from_numpy(features(self.layout, observations, self._role))
        if self.actor.lstm is None:
            parts = inputs.split(_ROWS_AT_ONCE)
            return np.concatenate([_best(self.actor(rows)) for rows in parts])
        under_way = self.layout.read(observations).period[:, None] > 0
        before = torch.from_numpy(np.ascontiguousarray(self._memory[:, :, slots] * under_way))
        recalled, after = self.actor.lstm(inputs[None], tuple(before))
        self._memory[:, :, slots] = torch.stack(after).numpy()
        return _best(self.actor(inputs, recalled[0]))


def check_finite(scores: np.ndarray) -> None:
    """Refuse a network's outputs if any is not finite, since they would give some price anyway."""
    if not np.isfinite(scores).all():
        raise InputError(
            "a trained network gives outputs that are not finite: train it again, with a lower "
            "learning_rate"
        )


def _best(scores: torch.Tensor) -> np.ndarray:
    check_finite(scores.numpy())
    return scores.numpy().argmax(1)
