"""FK, which sees both stocks and expects its rival to do the same."""

import numpy as np

from duopoly_env.agent import TableAgent
from duopoly_env.markets import MarketLike
from duopoly_env.solvers import equilibrium


class FullKnowledge(TableAgent):
    """FK: the subgame-perfect prices when both firms see both stocks. Its spec is `fk`.

    These are equations 7 to 11 of Schlosser and Richly (2018), solved backwards from the last move.
    With its stock `n`, the rival's stock `m` and the rival's price `p`, it takes the price `a` of

        Vₜ(n, m, p) = maxₐ E[(a − cost) · min(n, i) + δ · Vₜ₊₁((n − i)⁺, (m − j)⁺, reply)]

    where `i` and `j` are the two firms' sales until its next move, and `reply` is the price that
    the rival sets in between, by the same rule.

    Args:
        market: A `Market`, a preset's name or the path of a market file. It must have two firms.
        seat: The agent's seat. Seat 0 moves first.

    Raises:
        UnsolvableError: If the market is too large, or has simultaneous moves or more than two
            firms.
    """

    information = "full"

    def __init__(self, market: MarketLike = "default", seat: int = 0) -> None:
        super().__init__(market, seat)
        equilibrium(self.market)

    @property
    def table(self) -> np.ndarray:
        return equilibrium(self.market).tables[self.seat]
