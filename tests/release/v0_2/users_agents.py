"""Agents as the manual of release 0.2.0 tells users to write them."""

import numpy as np

from duopoly_env import observation_fields
from duopoly_env.agent import BatchAgent, TableAgent


class Markdown(TableAgent):
    """Starts at the highest price, and goes down one step every few periods."""

    def __init__(self, market="default", seat=0, every=2):
        super().__init__(market, seat)
        steps = np.arange(self.market.horizon) // every
        self._levels = np.maximum(len(self.market.prices) - steps, 1).astype(np.int16)

    @property
    def table(self):
        return self._levels.reshape(-1, 1, 1, 1, 1)


class Coin(TableAgent):
    """Tosses a coin between the second price and the fourth."""

    @property
    def table(self):
        return np.array([0, 0.5, 0, 0.5, 0]).reshape(1, 1, 1, 1, 1, -1)


class Counting(BatchAgent):
    """Goes down one step with each of its moves, which it counts for each market."""

    def __init__(self, market="default", seat=0):
        super().__init__(market, seat)
        self.make_slots(1)

    def make_slots(self, size):
        self.moves = np.zeros(size, int)

    def act_many(self, observations, slots):
        period = observations[:, observation_fields(self.market, self.seat)["time"]][:, 0]
        self.moves[slots] = np.where(period == 0, 0, self.moves[slots] + 1)
        return len(self.market.prices) - 1 - self.moves[slots]
