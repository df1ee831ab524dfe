"""The rival that a baseline is told to expect, and what is solved against it."""

from collections.abc import Callable
from functools import wraps
from threading import Lock
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from duopoly_env.agent import BatchAgent
from duopoly_env.baselines.registry import refuse_trained, seat_agent
from duopoly_env.errors import InputError, UnsolvableError
from duopoly_env.markets import MarketLike
from duopoly_env.solvers import check_solvable

Solution = TypeVar("Solution")

_MOST_RIVALS = 4


class Response(BatchAgent):
    """A baseline that is made for one memoryless rival.

    Attributes:
        rival: That rival, in the other seat.
    """

    load_trained = staticmethod(refuse_trained)
    """How a rival that is a trained agent's spec is loaded. The package `agents` supplies it."""
    any_moves = False
    """Whether it can also be solved for simultaneous moves."""

    def __init__(self, market: MarketLike = "default", seat: int = 0, against: Any = None) -> None:
        super().__init__(market, seat)
        what = f"the agent {type(self).__name__}"
        if against is None:
            raise InputError(f'{what} needs a rival: name one, as in against="uk"')
        check_solvable(self.market, what, planes=0, any_moves=self.any_moves)
        self.rival = seat_agent(against, self.market, 1 - self.seat, self.load_trained)
        try:
            self.rival.check_has_policy()
        except UnsolvableError as reason:
            raise UnsolvableError(f"{what} needs a memoryless rival, but {reason}") from None


def once_for_each_rival(solve: Callable[[BatchAgent], Solution]) -> Callable[..., Solution]:
    """Keep the solutions against the last few rivals, but none for longer than its rival lives."""
    kept: WeakKeyDictionary[BatchAgent, Solution] = WeakKeyDictionary()
    lock = Lock()

    @wraps(solve)
    def solution(rival: BatchAgent) -> Solution:
        if (found := kept.get(rival)) is None:
            found = solve(rival)
            with lock:
                for oldest in list(kept)[: 1 - _MOST_RIVALS]:
                    del kept[oldest]
                kept[rival] = found
        return found

    return solution
