"""The settings that all network learners have. Importing this does not load PyTorch."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from duopoly_env.errors import InputError
from duopoly_env.markets import Real, Whole
from training.learning.learner import LearnerSetup, Options

_FLOAT = 4  # bytes
_ENCODED = 12  # a network's inputs for each feature


class NetworkOptions(Options):
    """What the three algorithms share. The defaults are PPO's.

    Attributes:
        envs: The markets that are played at once.
        rollout: The steps in each market between two updates.
        batch_size: The steps in one gradient.
        learning_rate: Adam's rate at the start. It falls to 0.
        epochs: PPO's passes over a rollout.
        entropy: PPO's entropy bonus at the start. It falls to 0.
        gae_lambda: The weight of later rewards in PPO's advantages.
        width: The units in each hidden layer.
    """

    extra = "train"
    recurrent: ClassVar[bool] = False

    steps: Whole = Field(10_000_000, ge=1)
    envs: Whole = Field(512, ge=1, le=1_000_000)
    rollout: Whole = Field(16, ge=1, le=10_000)
    batch_size: Whole = Field(1024, ge=2)
    learning_rate: Real = Field(3e-3, gt=0, le=1)
    epochs: Whole = Field(2, ge=1)
    entropy: Real = Field(0.03, ge=0)
    gae_lambda: Real = Field(0.85, ge=0, le=1)
    width: Whole = Field(64, ge=2, le=4096)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 2 <= self.envs * self.rollout <= 20_000_000:
            raise InputError("envs times rollout must be from 2 to 20,000,000")
        return self

    @property
    def is_privileged(self) -> bool:
        """The critic sees the rivals' stocks, and the control variate uses the mean sales."""
        return True

    def memory(self, task: LearnerSetup) -> float:
        """The markets, the stored steps, the weights, and the larger of two passes through the
        networks: one for a step in every market, and one for a gradient."""
        market, (stored, in_a_gradient) = task.market, self.steps_kept()
        firms, features = market.firms, 3 * market.firms + 3
        beliefs = "belief" in task.information + task.others_information
        a_market = 500 + 16 * market.horizon * firms**2
        a_market += beliefs * (firms + 10) * _FLOAT * (sum(market.opening_stock) + firms)
        a_step = _FLOAT * (4 * features + 12 + self.recurrent * 4 * self.width)
        a_pass = _FLOAT * (2 * _ENCODED * features + 2 * self.width)
        choosing = 4 * _FLOAT * len(market.prices)
        acting = self.envs * max((firms + 1) * a_pass, a_pass + choosing)
        learning = in_a_gradient * (4 * a_pass + 2 * choosing)
        weights = 24 * _FLOAT * self.width**2  # with gradients, Adam's moments and a checkpoint
        return self.envs * a_market + stored * a_step + weights + max(acting, learning)

    def steps_an_update(self, task: LearnerSetup) -> int:
        return self.envs * self.rollout

    def steps_kept(self) -> tuple[int, int]:
        """The steps that are stored, and those in one gradient."""
        return self.envs * self.rollout, min(self.batch_size, self.envs * self.rollout)
