"""The best table found that does not see the rival's stock. It is not in the paper."""

from typing import Any

import numpy as np

from duopoly_env.agent import BatchAgent, TableAgent
from duopoly_env.baselines.rivals import Response, once_for_each_rival
from duopoly_env.errors import whole_number
from duopoly_env.markets import MarketLike
from duopoly_env.solvers import hidden_response
from duopoly_env.user_agents import check_exact


class HiddenResponse(Response, TableAgent):
    """Respond to one rival without seeing its stock. Its spec is `hidden-response:against=SPEC`.

    It is a table of prices by period, own stock `n` and rival's price `p`. Each price maximises

        Σₘ P(m | period, n, p) · Q(price, m)

    where `m` is the rival's stock, and both the chances `P` and the action values `Q` are those of
    the table's own play. That is a local optimum. So its profit is a lower bound on what can be
    earned with hidden stock, as the best response's is an upper bound. With simultaneous moves,
    the table also heeds the firm's own last price if the rival does.

    Args:
        market: A `Market`, a preset's name or the path of a market file. It must have two firms.
        seat: The agent's seat. Seat 0 moves first.
        against: The rival, in any form of an agent. It must be memoryless.
        rounds: How many times the table is improved.

    Attributes:
        profit: Its exact expected profit against that rival.

    Raises:
        UnsolvableError: If the rival has memory, or the market is too large.
    """

    any_moves = True

    def __init__(
        self, market: MarketLike = "default", seat: int = 0, against: Any = None, rounds: int = 25
    ) -> None:
        rounds = whole_number("rounds", rounds, 1, 100_000)
        super().__init__(market, seat, against)
        rival, solved = self.rival, _by_rounds(self.rival)
        if rounds not in solved:
            solved[rounds] = hidden_response(self.market, rival.policy, self.seat, rounds)
        self._table, self.profit = solved[rounds]
        check_exact([rival, self] if self.seat else [self, rival])  # so that `profit` is exact

    @property
    def table(self) -> np.ndarray:
        return self._table


@once_for_each_rival
def _by_rounds(rival: BatchAgent) -> dict[int, tuple[np.ndarray, float]]:
    return {}
