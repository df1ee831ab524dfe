"""Users' own agents and functions, with every answer checked before the rules get it."""

import copy
import inspect
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from duopoly_env.agent.batched import BatchAgent, check_made_for
from duopoly_env.agent.interface import View, views
from duopoly_env.agent.specs import FileSpec
from duopoly_env.agent.statelessness import is_stateless
from duopoly_env.engine import check_action, check_information
from duopoly_env.errors import AgentError, InputError
from duopoly_env.markets import Market, nearest_action
from duopoly_env.user_code import load_object


class _BadAnswerError(Exception):
    """What a guest answered, and why that is no move."""


def _unwatched(view: View | None) -> None:
    pass


class UserAgent(BatchAgent):
    """A user's object with a method `act`."""

    compiled = False

    def __init__(self, guest: Any, market: Market, seat: int) -> None:
        super().__init__(market, seat)
        self.information = check_information(getattr(guest, "information", "hidden"))
        self.memoryless = bool(getattr(guest, "memoryless", False))
        self.one_at_a_time = not (self.memoryless or is_stateless(guest))
        self.guest, self._copies = guest, [guest]
        self.witness: Callable[[View | None], None] = _unwatched
        """Called with the situation before the guest's code runs, and with None afterwards."""

    def make_slots(self, size: int) -> None:
        if size == 1 or self.memoryless:
            self._copies = [self.guest] * size
            return
        try:
            self._copies = [copy.deepcopy(self.guest) for _ in range(size)]
        except Exception as error:
            raise InputError(
                f"an agent with memory is copied for each market, and this one cannot be: {error}"
            ) from error

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return self._ask(self._move, observations, slots)

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        if not hasattr(self.guest, "probabilities"):
            return super().behaviour(observations)
        return self._ask(self._chances, observations, np.zeros(len(observations), np.int64))

    def _ask(
        self, question: Callable[..., Any], observations: np.ndarray, slots: np.ndarray
    ) -> np.ndarray:
        answers = []
        for row, view in enumerate(views(self.layout, observations)):
            self.witness(view)
            try:
                answers.append(question(self._copies[slots[row]], observations[row], view))
            except _BadAnswerError as error:
                raise AgentError(self.seat, str(error), str(view)) from None
            except (Exception, SystemExit) as error:
                reason = f"raised {type(error).__name__}: {error}".removesuffix(": ")
                raise AgentError(self.seat, reason, str(view)) from error
        self.witness(None)
        return np.array(answers)

    def _move(self, guest: Any, observation: np.ndarray, view: View) -> int:
        if view.period == 0 and hasattr(guest, "reset"):
            guest.reset(seed=int(self.rng.integers(2**31)))
        action = guest.act(observation)
        try:
            return check_action(action, len(self.market.prices))
        except InputError as error:
            raise _BadAnswerError(f"returned no action: {error}") from None

    def _chances(self, guest: Any, observation: np.ndarray, view: View) -> np.ndarray:
        chances, size = np.array(guest.probabilities(observation), float), len(self.market.prices)
        if chances.shape != (size,) or not (chances.min() >= 0 and abs(chances.sum() - 1) < 1e-4):
            raise _BadAnswerError(f"returned probabilities that are not {size} shares of one")
        return chances / chances.sum()


class UserFunction(UserAgent):
    """A user's function from a `View` to a price."""

    def _move(self, guest: Any, observation: np.ndarray, view: View) -> int:
        price = guest(view)
        if isinstance(price, np.ndarray) and price.shape == ():
            price = price.item()
        if isinstance(price, bool) or not isinstance(price, float | int | Real):
            raise _BadAnswerError(f"returned {price!r:.60}, which is not a price")
        if not 0 <= float(price) < math.inf:
            raise _BadAnswerError(f"returned {price}, which is not a price")
        return nearest_action(self.market.prices, float(price))


def seat_user_agent(given: Any, market: Market, seat: int) -> BatchAgent:
    """A user's file, class, object or pricing function, ready to play in this seat."""
    if isinstance(given, FileSpec):
        given = load_object(given.path, given.name)
    if isinstance(given, type):
        given = _build(given, market, seat)
    if isinstance(given, BatchAgent):
        return given.for_seat(market, seat)
    if not hasattr(given, "act"):
        if not callable(given):
            raise InputError(
                "an agent is a spec such as 'uk', an object with a method act(observation), or a "
                f"function of a view, not {given!r:.60}"
            )
        return UserFunction(given, market, seat)
    check_made_for(given, market, seat)
    return UserAgent(given, market, seat)


def _build(kind: type, market: Market, seat: int) -> Any:
    """An object of a user's class, which is given the market and the seat if it takes them."""
    parameters = inspect.signature(kind).parameters.values()
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    names = {parameter.name for parameter in parameters}
    offered = {"market": market, "seat": seat}
    try:
        return kind(**{key: value for key, value in offered.items() if takes_all or key in names})
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{kind.__name__}(market, seat) failed: {type(error).__name__}: {error}"
        ) from error
