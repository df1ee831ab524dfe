"""A user's own Stable-Baselines3 model as an agent."""

from typing import Any

import numpy as np

from duopoly_env.agent import Agent, BatchAgent
from duopoly_env.engine import INFORMATION, layout
from duopoly_env.errors import InputError
from duopoly_env.markets import Market, MarketLike


def from_sb3(
    model: Any, market: MarketLike = "default", seat: int = 0, *, deterministic: bool = True
) -> Agent:
    """Wrap a model that was trained on this market's observations.

    Its information level is read from its observation space. If it was trained through
    `VecNormalize`, the same scaling is applied.

    Args:
        deterministic: Whether to take the likeliest action, or to draw from the policy.
    """
    if not hasattr(model, "predict") or not hasattr(model, "policy"):
        raise InputError(f"from_sb3 takes a Stable-Baselines3 model, not {model!r:.60}")
    return SB3Agent(model, market, seat, deterministic)


class SB3Agent(BatchAgent):
    """See `from_sb3`."""

    compiled = False

    def __init__(self, model: Any, market: MarketLike, seat: int, deterministic: bool) -> None:
        super().__init__(market, seat)
        sizes = {(layout(self.market, self.seat, level).size,): level for level in INFORMATION}
        shape, actions = model.observation_space.shape, getattr(model.action_space, "n", None)
        if shape not in sizes or actions != len(self.market.prices):
            raise InputError(
                f"the model was trained on another market: it has observations of shape {shape} "
                f"and the actions {model.action_space}. Pass the market that it was trained on"
            )
        self.information, self.memoryless = sizes[shape], not hasattr(model.policy, "lstm_actor")
        if not deterministic and not (
            self.memoryless and hasattr(model.policy, "get_distribution")
        ):
            raise InputError("deterministic=False needs a policy with no memory, such as PPO's")
        self._policy, self._scaler = model.policy, model.get_vec_normalize_env()
        self._deterministic = deterministic
        self.make_slots(1)

    def for_seat(self, market: Market, seat: int) -> "SB3Agent":
        """The same model in another seat, or in another market with the same prices."""
        if (market.prices, market.firms) != (self.market.prices, self.market.firms):
            raise InputError(f"the agent for seat {seat} was made for another market")
        twin = self.for_batch(1, None)
        twin.market, twin.seat = market, seat
        vars(twin).pop("_policies", None)
        twin.layout = layout(market, seat, self.information)
        return twin

    def make_slots(self, size: int) -> None:
        if not self.memoryless:
            lstm = self._policy.lstm_actor
            self._memory = np.zeros((2, lstm.num_layers, size, lstm.hidden_size), np.float32)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        if not self._deterministic:
            chances = self.behaviour(observations)
            return (chances / self.rng.exponential(size=chances.shape)).argmax(1)
        if self.memoryless:
            return self._policy.predict(self._scaled(observations), deterministic=True)[0]
        memory, starts = (
            tuple(self._memory[:, :, slots]),
            self.layout.read(observations).period == 0,
        )
        actions, after = self._policy.predict(self._scaled(observations), memory, starts, True)
        self._memory[:, :, slots] = after
        return actions

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        if self._deterministic:
            return super().behaviour(observations)
        inputs = self._policy.obs_to_tensor(self._scaled(observations))[0]
        chances = self._policy.get_distribution(inputs).distribution.probs.detach().cpu().double()
        return (chances / chances.sum(1, keepdim=True)).numpy()

    def _scaled(self, observations: np.ndarray) -> np.ndarray:
        return self._scaler.normalize_obs(observations) if self._scaler else observations
