"""The agents that see both stocks, and so can play perfectly."""

from functools import lru_cache
from typing import Any

import numpy as np

from duopoly_env.agent import BatchAgent, TableAgent
from duopoly_env.baselines.rivals import memoryless_rival
from duopoly_env.markets import Market
from duopoly_env.solvers import best_response, equilibrium


class FullKnowledge(TableAgent):
    """FK: the subgame-perfect prices of Schlosser and Richly (2018), equations 7 to 11."""

    information = "full"

    def __init__(self, market: Market, seat: int) -> None:
        super().__init__(market, seat)
        equilibrium(market)

    @property
    def table(self) -> np.ndarray:
        return equilibrium(self.market).tables[self.seat]


class BestResponse(TableAgent):
    """The prices that earn the most against one memoryless rival."""

    information = "full"

    def __init__(self, market: Market, seat: int, against: Any) -> None:
        super().__init__(market, seat)
        self.rival = memoryless_rival(self, against)
        self._table = _solve(self.rival)

    @property
    def table(self) -> np.ndarray:
        return self._table


@lru_cache(maxsize=8)
def _solve(rival: BatchAgent) -> np.ndarray:
    return best_response(rival.market, rival.policy, 1 - rival.seat)
