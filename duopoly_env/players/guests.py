"""Users' own agents and functions, with every answer checked before the rules get it."""

import copy
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from duopoly_env.engine.batch import check_action
from duopoly_env.engine.observation import check_information
from duopoly_env.errors import AgentError, InputError
from duopoly_env.markets.market import Market
from duopoly_env.markets.prices import nearest_action
from duopoly_env.players.agent import View, views
from duopoly_env.players.batched import BatchAgent
from duopoly_env.players.statelessness import is_stateless


class _BadAnswerError(Exception):
    """What a guest answered, and why that is no move."""


def _unwatched(view: View | None) -> None:
    pass


class Guest(BatchAgent):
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


class FunctionGuest(Guest):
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


def seat_guest(given: Any, market: Market, seat: int) -> BatchAgent:
    """Any agent object or pricing function, ready to play in this seat of this market."""
    if isinstance(given, type):
        raise InputError(f"{given.__name__} is a class: pass an agent, {given.__name__}(…)")
    if not hasattr(given, "act"):
        if not callable(given):
            raise InputError(
                "an agent is a spec such as 'uk', an object with a method act(observation), or a "
                f"function of a view, not {given!r:.60}"
            )
        return FunctionGuest(given, market, seat)
    if isinstance(its_market := getattr(given, "market", None), Market) and its_market != market:
        raise InputError(f"the agent for seat {seat} was made for another market")
    if (its_seat := getattr(given, "seat", seat)) != seat:
        raise InputError(f"the agent for seat {seat} was made with seat={its_seat}")
    return given if isinstance(given, BatchAgent) else Guest(given, market, seat)
