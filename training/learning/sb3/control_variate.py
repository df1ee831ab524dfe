"""A control variate that takes the luck of the sales out of the rewards.

Each firm's sales above their expectation are priced at what one sale is worth to the learner, and
subtracted. That term has mean zero whatever the learner does and however poor the critic is, so it
changes no policy's value. It removes most of the noise in which a better price would drown.
"""

import numpy as np
import torch

from agents.trained.networks import Critic, features
from duopoly_env.engine import unexpected_sales
from duopoly_env.envs import LearnerBatch


class ControlVariate:
    """One step's luck in a batch that keeps records. Make it before the step."""

    def __init__(self, game: LearnerBatch, observations: np.ndarray, actions: np.ndarray) -> None:
        self._game, self._moves = game, game.batch.state.move.copy()
        self._observations, self._prices = observations, game.batch.rules.prices[actions + 1]

    def worth(self, critic: Critic, scale: float) -> np.ndarray:
        """After the step: what the luck was worth in each market, in rewards times `scale`."""
        game, market = self._game, self._game.market
        surprise = unexpected_sales(game.batch, self._moves)[:, [game.seat, *game.layout.rivals]]
        values = self._values(critic)
        gains = market.discount * (values[1:] - values[0])
        gains[0] += scale * (self._prices - market.cost[game.seat])
        return np.einsum("fr,rf->r", gains, surprise)

    def _values(self, critic: Critic) -> np.ndarray:
        """The critic's values a period on: if nothing sells, and if each firm sells one item."""
        seen, market = self._game.layout, self._game.market
        ahead = np.repeat(self._observations[None], market.firms + 1, axis=0)
        time, stock, price = (ahead[..., seen.fields[f].start] for f in ("time", "stock", "price"))
        time += 1 / market.horizon
        price[:] = self._prices / market.prices[-1]
        stock[1] -= 1 / market.opening_stock[self._game.seat]
        for turn, rival in enumerate(seen.rivals):
            left = ahead[2 + turn, :, seen.fields["rival_stock"].start + turn]
            left[:] = np.maximum(left - 1 / market.opening_stock[rival], 0)
            ahead[2 + turn, :, seen.fields["rival_price"].start + turn] *= left > _NONE
        with torch.no_grad():
            inputs = torch.from_numpy(features(seen, ahead.reshape(-1, seen.size)))
            values = critic(inputs).numpy().reshape(stock.shape)
        return values * ((stock > _NONE) & (time < 1 - _NONE))


_NONE = 5e-7  # less than one item or one period, and more than rounding
