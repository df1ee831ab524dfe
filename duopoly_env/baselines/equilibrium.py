"""An equilibrium of the game with hidden stock, which the paper leaves open."""

from threading import RLock
from typing import Any

import numpy as np

from duopoly_env.agent import TableAgent
from duopoly_env.errors import whole_number
from duopoly_env.markets import Market, MarketLike
from duopoly_env.solvers import Certificate, HiddenEquilibrium, default_rounds, hidden_equilibrium

_MOST_KEPT = 4
_SOLVED: dict[tuple[Market, int], HiddenEquilibrium] = {}  # by market and rounds, oldest first
_SOLVING = RLock()


class Equilibrium(TableAgent):
    """One side of an approximate equilibrium with hidden stock. Its spec is `equilibrium`.

    It draws its price from chances `π(price | period, own stock, rival's price)`, which smoothed
    fictitious play finds for both seats together. When the two play each other,

        profit of any strategy in either seat ≤ that seat's profit + certificate.gain[seat]

    even for a strategy that sees both stocks and remembers everything. Nothing is claimed about its
    play against other rivals.

    A process solves each market once, with the same result every time. The solution is pickled with
    the agent, and a process that unpickles it has no need to solve that market for either seat.

    Args:
        market: A `Market`, a preset's name or the path of a market file. It must have two firms.
        seat: The agent's seat. Seat 0 moves first.
        rounds: How many times the policies are improved. More take longer, and leave less to gain.
            By default there are 120, or 300 in a market so small that they take only seconds.

    Raises:
        UnsolvableError: If the market is too large. The message gives the estimate.
    """

    def __init__(
        self, market: MarketLike = "default", seat: int = 0, rounds: int | None = None
    ) -> None:
        super().__init__(market, seat)
        rounds = default_rounds(self.market) if rounds is None else rounds
        self.rounds = whole_number("rounds", rounds, 1, 100_000)
        with _SOLVING:
            solved = _SOLVED.get((self.market, self.rounds))
            self._keep(solved or hidden_equilibrium(self.market, self.rounds))

    @property
    def table(self) -> np.ndarray:
        return self._solution.tables[self.seat]

    @property
    def certificate(self) -> Certificate:
        """Both seats' exact profits, and the most that each could gain by deviating."""
        return self._solution.certificate

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._keep(self._solution)

    def _keep(self, solution: HiddenEquilibrium) -> None:
        """Share a solution with this process's other agents."""
        for table in solution.tables:
            table.setflags(write=False)  # the rules then prepare it only once
        self._solution = _SOLVED.setdefault((self.market, self.rounds), solution)
        for oldest in list(_SOLVED)[:-_MOST_KEPT]:
            _SOLVED.pop(oldest, None)
