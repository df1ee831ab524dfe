"""An actor and its critic, and the inputs and rewards on which they are trained."""

import numpy as np
from gymnasium.spaces import Box

from agents.trained.networks import Critic, blank_actor, feature_count, features
from duopoly_env.engine import covering, layout
from duopoly_env.markets import tabulate
from training.learning.learner import LearnerSetup
from training.learning.sb3.control_variate import ControlVariate


class Networks:
    """The actor sees what the task allows. The critic, which only helps it to learn, sees all.

    Attributes:
        information: That of the observations from which both are fed.
        space: Of their inputs: the actor's features, and then the critic's.
    """

    def __init__(self, task: LearnerSetup, width: int, recurrent: bool) -> None:
        market = task.market
        self.information = covering(["full", task.information, task.others_information])
        self._seen = {seat: layout(market, seat, task.information) for seat in task.seats}
        self._whole = {seat: layout(market, seat, self.information) for seat in task.seats}
        self._columns = {seat: self._whole[seat].columns(self._seen[seat]) for seat in task.seats}

        critic_inputs = feature_count(self._whole[task.seats[0]])
        self.actor = blank_actor(market, task.information, width, recurrent)
        self.critic = Critic(critic_inputs, width)
        self.space = Box(0.0, 1.0, (self.actor.inputs + critic_inputs,), np.float32)
        self.scale = 4 / (market.prices[-1] * _most_sales(task))
        self._control_variates = {
            seat: ControlVariate(whole, self.critic, self.scale)
            for seat, whole in self._whole.items()
        }

    def inputs(self, seat: int, observations: np.ndarray) -> np.ndarray:
        """Both networks' features, by [row, feature]."""
        own = features(self._seen[seat], observations[:, self._columns[seat]])
        return np.hstack([own, features(self._whole[seat], observations)])

    def rewards(
        self,
        seat: int,
        observations: np.ndarray,
        actions: np.ndarray,
        profits: np.ndarray,
        unexpected_sales: np.ndarray,
    ) -> np.ndarray:
        """The profits of these moves, scaled, and less the control variate."""
        rewards = profits * self.scale
        rewards -= self._control_variates[seat](observations, actions, unexpected_sales)
        return rewards


def _most_sales(task: LearnerSetup) -> float:
    """About the most items that the learner can sell in a season."""
    market = task.market
    if not market.unlimited:
        return max(market.opening_stock[seat] for seat in task.seats)
    rates = tabulate(market)
    by_level = rates.trend.sum(axis=0) * rates.base.max(axis=(0, 3))
    return float(by_level[list(task.seats)].max()) or 1.0
