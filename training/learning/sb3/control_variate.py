"""A control variate that takes the randomness of the sales out of the rewards.

Between two of the learner's moves, firm f sells X_f items, where E[X_f] were expected at the prices
that stood. The learner is given

    reward − Σ_f w_f · (X_f − E[X_f]),

where w_f is what one more sale by firm f is worth to it. With the critic's value V of the next
period, its discount δ, its price p and its cost c:

    w_own   = p − c + δ · (V(it has one item less) − V(nothing has sold))
    w_rival =         δ · (V(that rival has one item less) − V(nothing has sold))

The weights are fixed before the sales are drawn. So the sum has mean zero, whatever the learner
does and however poor the critic is, and no policy's value changes. With a good critic, the sum
cancels most of the noise in which a better price would drown.
"""

import numpy as np
import torch

from agents.trained.networks import Critic, features
from duopoly_env.engine import Layout
from duopoly_env.markets import level_prices

_NONE = 5e-7  # less than one item or one period, and more than rounding


class ControlVariate:
    """The sum above, for one seat.

    Args:
        seen: The layout of the observations, which shows all stocks.
        critic: The network that gives V.
        scale: What the rewards and the critic's values are multiplied by.
    """

    def __init__(self, seen: Layout, critic: Critic, scale: float) -> None:
        self._seen, self._critic, self._scale = seen, critic, scale
        self._market, self._seat = seen.market, seen.visibility.seat
        self._prices = level_prices(seen.market)[1:]

    def __call__(
        self, observations: np.ndarray, actions: np.ndarray, unexpected_sales: np.ndarray
    ) -> np.ndarray:
        """By [row], for moves after which X − E[X] was `unexpected_sales`, by [row, seat]."""
        weights = self._worth_of_a_sale(observations, self._prices[actions])
        own_first = unexpected_sales[:, [self._seat, *self._seen.rivals]]
        return np.einsum("fr,rf->r", weights, own_first)

    def _worth_of_a_sale(self, observations: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """w by [firm, row]: the learner's first, and then its rivals' in their order."""
        values = self._values(self._a_period_later(observations, prices))
        worth = self._market.discount * (values[1:] - values[0])
        worth[0] += self._scale * (prices - self._market.cost[self._seat])
        return worth

    def _a_period_later(self, observations: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Observations by [case, row]: if nothing sells, and then if each firm sells one item."""
        market, fields = self._market, self._seen.fields
        cases = np.repeat(observations[None], market.firms + 1, axis=0)
        cases[..., fields["time"]] += 1 / market.horizon
        cases[..., fields["price"].start] = prices / market.prices[-1]
        if market.unlimited:
            return cases
        cases[1, :, fields["stock"]] -= 1 / market.opening_stock[self._seat]
        for turn, rival in enumerate(self._seen.rivals):
            left = cases[2 + turn, :, fields["rival_stock"].start + turn]
            left[:] = np.maximum(left - 1 / market.opening_stock[rival], 0)
            cases[2 + turn, :, fields["rival_price"].start + turn] *= left > _NONE
        return cases

    def _values(self, cases: np.ndarray) -> np.ndarray:
        """V by [case, row]. Once the season is over, it is the salvage value of what is left."""
        seen, market = self._seen, self._market
        time, stock = (cases[..., seen.fields[name].start] for name in ("time", "stock"))
        with torch.no_grad():
            inputs = torch.from_numpy(features(seen, cases.reshape(-1, seen.size)))
            values = self._critic(inputs).numpy().reshape(stock.shape)
        salvage = self._scale * market.salvage[self._seat] * market.opening_stock[self._seat]
        return np.where((stock > _NONE) & (time < 1 - _NONE), values, stock * np.float32(salvage))
