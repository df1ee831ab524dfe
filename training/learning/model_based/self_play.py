"""What the learner ends at in self-play: an equilibrium of the market that it has estimated."""

from collections.abc import Sequence

import numpy as np

from duopoly_env.markets import Market
from duopoly_env.solvers import (
    best_profit,
    default_rounds,
    hidden_equilibrium,
    hidden_response,
    profits,
    sticky_table,
)

_TURNS, _ROUNDS = 12, 2  # with simultaneous moves: responses, and the rounds of each


def settled_tables(market: Market) -> Sequence[np.ndarray]:
    """Both seats' tables.

    With simultaneous moves there is no solver. So the firms start as UK and respond to each other
    in turn, and the pair that leaves the least to gain is kept.
    """
    if not market.simultaneous:
        return hidden_equilibrium(market, default_rounds(market)).tables
    pairs = [[sticky_table(market, seat) for seat in range(2)]]
    for seat in [0, 1] * (_TURNS // 2):
        pairs.append(pair := pairs[-1].copy())
        pair[seat] = hidden_response(market, pair[1 - seat].__getitem__, seat, _ROUNDS)[0]

    def gain(pair: list[np.ndarray]) -> float:
        policies = [table.__getitem__ for table in pair]
        ceilings = [best_profit(market, policies[1 - seat], seat) for seat in range(2)]
        return sum(ceilings) - profits(market, policies).sum()

    return min(pairs, key=gain)
