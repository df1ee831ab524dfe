"""Each algorithm's own settings. PyTorch is loaded only when a learner is built."""

from pydantic import Field

from duopoly_env.markets import Real, Whole
from training.learning.learner import Learner, LearnerSetup
from training.learning.sb3.options import NetworkOptions

_MOST_REPLAYED = 1_000_000  # steps in DQN's replay buffer


class PPOOptions(NetworkOptions):
    """Proximal policy optimisation."""

    def build(self, task: LearnerSetup) -> Learner:
        from training.learning.sb3.ppo import PPOLearner

        return PPOLearner(task, self)


class RecurrentPPOOptions(PPOOptions):
    """PPO with an LSTM, which lets the agent remember the season."""

    recurrent = True

    steps: Whole = Field(3_000_000, ge=1)
    rollout: Whole = Field(8, ge=1, le=10_000)


class DQNOptions(NetworkOptions):
    """Deep Q-learning. It takes PPO's own settings, and has no use for them."""

    steps: Whole = Field(4_000_000, ge=1)
    envs: Whole = Field(256, ge=1, le=1_000_000)
    rollout: Whole = Field(1, ge=1, le=10_000)
    learning_rate: Real = Field(2e-3, gt=0, le=1)

    def build(self, task: LearnerSetup) -> Learner:
        from training.learning.sb3.dqn import DQNLearner

        return DQNLearner(task, self)

    def steps_kept(self) -> tuple[int, int]:
        return max(min(self.steps, _MOST_REPLAYED), 2 * self.envs), self.batch_size
