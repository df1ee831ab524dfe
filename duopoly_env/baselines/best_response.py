"""The best response, which sets the ceiling of every score."""

from typing import Any

import numpy as np

from duopoly_env.agent import BatchAgent, TableAgent
from duopoly_env.baselines.rivals import Response, once_for_each_rival
from duopoly_env.markets import MarketLike
from duopoly_env.solvers import best_response


class BestResponse(Response, TableAgent):
    """The prices that earn the most against one rival. Its spec is `best-response:against=SPEC`.

    It sees both stocks, and solves FK's equation with the rival's own reply in place of FK's:

        Vₜ(n, m, p) = maxₐ E[(a − cost) · min(n, i) + δ · Vₜ₊₁((n − i)⁺, (m − j)⁺, reply)]

    No agent earns more against that rival, whatever it sees or remembers. With simultaneous moves,
    the rival's new price is unknown, and the expectation is over that too.

    Args:
        market: A `Market`, a preset's name or the path of a market file. It must have two firms.
        seat: The agent's seat. Seat 0 moves first.
        against: The rival, in any form of an agent. It must be memoryless.

    Raises:
        UnsolvableError: If the rival has memory, or the market is too large.
    """

    information = "full"
    any_moves = True

    def __init__(self, market: MarketLike = "default", seat: int = 0, against: Any = None) -> None:
        super().__init__(market, seat, against)
        self._table = _solve(self.rival)

    @property
    def table(self) -> np.ndarray:
        return self._table


@once_for_each_rival
def _solve(rival: BatchAgent) -> np.ndarray:
    return best_response(rival.market, rival.policy, 1 - rival.seat)
