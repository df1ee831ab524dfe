"""One object of a user's rule, in one seat: its moves, its updates and its errors."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent, View, Viewer
from duopoly_env.engine import layout
from duopoly_env.errors import InputError, warn
from duopoly_env.markets import Market, nearest_action
from duopoly_env.user_agents import BadAnswerError, as_price, near_the_grid
from duopoly_env.user_code import active, pack, switching
from training.learning.facts import TaskFacts
from training.workers import in_words


class RuleLearner:
    """Make it in the isolation in which the rule was loaded. The rule's code always runs there.

    Attributes:
        steps: The moves that it has made.
        isolation: Where its code runs.
        policy: What its method `agent` last returned.
        viewer: Makes its views.
    """

    def __init__(
        self,
        name: str,
        make: Callable[[TaskFacts], Any],
        task: TaskFacts,
        market: Market,
        information: str = "hidden",
    ) -> None:
        assert task.seat is not None
        self.name, self.market, self.seat, self.information = name, market, task.seat, information
        self.steps, self.layout = 0, layout(market, task.seat, information)
        self.viewer = Viewer(market, self.layout)
        self.viewer.seed(task.seed, 0)
        self.isolation, self._prices = active(), market.prices
        self._actions = {price: action for action, price in enumerate(market.prices)}
        self._last: tuple[View, float] | None = None  # the move that awaits its update
        self._has_warned = False
        with self._its_code():
            self._rule = make(task)

    def move(self, view: View, profit: float) -> int:
        """Update the last move with the profit since, and give the next. Call it in `switching`."""
        self.isolation.enter()
        try:
            if last := self._last:
                self._rule.update(last[0], last[1], profit, view)
            price = self._rule.act(view)
            try:
                action = self._actions[price]
            except (KeyError, TypeError):
                action = None
            if action is None:
                action = self._nearest(as_price(price))
        except (Exception, SystemExit) as error:
            raise self._blamed(error, f" ({view})") from error
        self._last = view, self._prices[action]
        self.steps += 1
        return action

    def end_season(self, profit: float) -> None:
        """Update its last move, unless stock is unlimited: the season's end is then only a cut."""
        last, self._last = self._last, None
        if last and not self.market.unlimited:
            with self._its_code(", in the season's last update, where following is None"):
                self._rule.update(*last, profit, None)

    @property
    def converged(self) -> bool:
        """Whether the rule says that it is done."""
        with self._its_code():
            if callable(converged := getattr(self._rule, "converged", False)):
                raise BadAnswerError("has a method converged: make it an attribute or a property")
            return bool(converged)

    def agent(self, seat: int) -> BatchAgent:
        """Its policy as it stands. That is a copy, so to play it changes nothing in the rule."""
        with self._its_code():
            if (given := self._rule.agent()) is None:
                raise BadAnswerError("returned None from agent(): return its policy")
            if isinstance(given, type(self._rule)):  # whose `act` gives prices, and not indices
                given = given.act
            self.policy = given
            if callable(given) or hasattr(given, "act"):
                with suppress(Exception):  # what cannot be copied plays itself
                    given = pack(given)
            try:
                agent = make_batch_agent(given, self.market, seat)
            except InputError as error:
                raise BadAnswerError(f"returned no agent from agent(): {error}") from error
            if getattr(agent, "is_function", False) and agent.information == "hidden":
                agent.information = self.information  # a function sees what `act` does
            if agent.information not in ("hidden", self.information):
                raise BadAnswerError(
                    f"returned an agent that needs {agent.information} information"
                )
            return agent

    @contextmanager
    def _its_code(self, where: str = "") -> Iterator[None]:
        with switching():
            self.isolation.enter()
            try:
                yield
            except (Exception, SystemExit) as error:
                raise self._blamed(error, where) from error

    def _blamed(self, error: BaseException, where: str) -> InputError:
        reason = error if isinstance(error, BadAnswerError) else f"raised {in_words(error)}"
        return InputError(f"{self.name} in seat {self.seat} {reason}{where}")

    def _nearest(self, price: float) -> int:
        low, high = near_the_grid(prices := self._prices)
        if not (low <= price <= high or self._has_warned):
            self._has_warned = True
            warn(
                f"{self.name} asked for a price far outside the grid from {prices[0]:g} to "
                f"{prices[-1]:g}, so the nearest was set: act returns a price, and not its index"
            )
        return nearest_action(prices, price)
