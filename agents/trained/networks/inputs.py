"""What a network is fed: an observation in a form that is the same for every seat."""

import numpy as np

from duopoly_env.engine import Layout

CHEAPEST_RIVAL = 0
"""The column of the lowest price that a rival offers, as a share of the highest price."""


def features(seen: Layout, observations: np.ndarray, role: int | None = None) -> np.ndarray:
    """Columns in [0, 1], by [row, feature]. A belief is reduced to its mean.

    `role` is the seat that the network is told it has, if that is not the true one.
    """
    market, fields = seen.market, seen.fields
    seat = seen.visibility.seat if role is None else role
    offers = observations[:, fields["rival_price"]]
    columns = [offers]
    if market.firms > 2:
        columns.insert(0, np.where(offers > 0, offers, offers.max(1, keepdims=True)).min(1))
    columns += [observations[:, :3], np.full(len(offers), seat / (market.firms - 1))]
    if seen.visibility.rival_stock:
        columns.append(observations[:, fields["rival_stock"]])
    if seen.visibility.beliefs:
        start = fields["own_belief"].start
        for firm in (seen.visibility.seat, *seen.rivals):
            shares = np.linspace(0, 1, market.opening_stock[firm] + 1, dtype=np.float32)
            columns.append(observations[:, start : start + len(shares)] @ shares)
            start += len(shares)
    return np.column_stack(columns).astype(np.float32)


def feature_count(seen: Layout) -> int:
    """The number of columns that `features` gives."""
    return features(seen, np.zeros((1, seen.size), np.float32)).shape[1]
