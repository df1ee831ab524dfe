"""Backward induction over a duopoly's moves, with each seat optimising or following a policy.

It keeps both firms' values at every move, each discounted to that firm's own present period. One
move back is then: turn the values round to the new mover's view, discount those of the firm whose
period begins with the later move, and take the backward step. With simultaneous moves, one step
goes back a whole period: see `simultaneous.py`.
"""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import thread_count, threaded_map
from duopoly_env.markets import Market
from duopoly_env.solvers.choices import Choice, given_choice, standing_levels
from duopoly_env.solvers.interval import Planes, blank_planes, opening_interval
from duopoly_env.solvers.limits import check_fk_is_defined, check_solvable
from duopoly_env.solvers.progress import reported
from duopoly_env.solvers.simultaneous import by_action, choose_together
from duopoly_env.solvers.step import step_back, workspace

Policy = Callable[[int], np.ndarray]
"""A memoryless policy. For a period it gives int16 levels by [standing level, rival's level, stock,
rival's stock], or float chances with one more axis, [action]. Axes may have length one."""

_CELLS_FOR_A_THREAD = 100_000  # pairs of prices times pairs of stocks; with fewer, threads lose
_NONE = np.empty((0, 0, 0, 0))


class Goal(Enum):
    """What a seat that follows no policy maximises."""

    OWN_PROFIT = auto()
    JOINT_PROFIT = auto()


Plan = Policy | Goal | Callable[[int], Choice]
"""How a seat plays: by a policy, towards a goal, or by a `Choice` for each period."""


class Stage(NamedTuple):
    """A move, solved.

    With simultaneous moves, the action values are by the rival's *new* level, and the next period
    that is solved overwrites `values`.
    """

    period: int
    seat: int
    levels: np.ndarray  # as a policy gives them
    values: np.ndarray  # [mover or rival, measure, and then the axes of `levels`]
    action_values: np.ndarray  # [rival's level, stock, rival's stock, action], if asked for


def induct(
    market: Market,
    plans: Sequence[Plan],
    measures: int = 1,
    *,
    action_values: bool = False,
    what: str = "an exact solution",
) -> Iterator[Stage]:
    """Solve the moves from the last to the first.

    Args:
        market: A duopoly.
        plans: How each seat plays.
        measures: How many of the measures to find, from the first.
        action_values: Whether to keep each action's profit, at the moves of a seat with a goal.
        what: The name of the work, for its progress and its refusal.
    """
    if all(isinstance(plan, Goal) for plan in plans) and Goal.OWN_PROFIT in plans:
        check_fk_is_defined(market, "FK")
    check_induction_fits(market, what, measures, action_values)
    solve = _by_periods if market.simultaneous else _by_moves
    return solve(market, plans, measures, action_values, what)


def check_induction_fits(
    market: Market, what: str, measures: int = 1, action_values: bool = False
) -> None:
    """Refuse a market for which `induct` would need too much memory."""
    levels = len(market.prices) + 1
    # With simultaneous moves, two arrays hold both firms' values at each pair of levels.
    planes = (4 * measures + 1) * levels if market.simultaneous else 10 * measures
    check_solvable(market, what, planes + 2 * action_values * levels, any_moves=True)


def _by_moves(
    market: Market, plans: Sequence[Plan], measures: int, action_values: bool, what: str
) -> Iterator[Stage]:
    threads = _threads(market)
    movers = [_Mover(market, seat, measures, threads) for seat in range(2)]
    values, last, checked = final_values(market, measures), 2 * market.horizon - 1, 1
    with threaded_map(threads) as run:
        for move in reported(what, range(last, -1, -1)):
            period, seat = divmod(move, 2)
            choice = _choice(market, plans[seat], period, seat)
            if standing_levels(choice) > checked:
                checked = standing_levels(choice)
                check_solvable(market, what, planes=measures * (6 + 4 * checked))
            # The next move opens a new period for its firm, unless it is its first or the end.
            after = movers[seat].turned(values, (1.0, market.discount if 0 < move < last else 1.0))
            stage = movers[seat].step(period, after, choice, action_values, run)
            values = stage.values
            yield stage


def _by_periods(
    market: Market, plans: Sequence[Plan], measures: int, action_values: bool, what: str
) -> Iterator[Stage]:
    """The stages of simultaneous moves. Both of a period hold the values at its start."""
    levels, threads = len(market.prices) + 1, _threads(market)
    # The interval follows seat 1's move. If that seat keeps its standing level, whatever it is,
    # the backward step gives the outcome of every pair of levels.
    last_mover = _Mover(market, 1, measures, threads)
    keep = Choice(levels=np.arange(levels, dtype=np.int16).reshape(-1, 1, 1, 1))
    later, discount = final_values(market, measures), 1.0
    outcomes = np.empty((2, measures, levels, *last_mover.situations))
    with threaded_map(threads) as run:
        for period in reported(what, range(market.horizon - 1, -1, -1)):
            after = last_mover.turned(later, (discount, discount))
            last_mover.step(period, after, keep, False, run, outcomes)
            kept = [
                by_action(outcomes, seat) if action_values and plan is Goal.OWN_PROFIT else _NONE
                for seat, plan in enumerate(plans)
            ]
            choices = [_choice(market, plan, period, seat) for seat, plan in enumerate(plans)]
            check_solvable(market, what, 0, any_moves=not any(len(c.beliefs) for c in choices))
            chosen, values = choose_together(outcomes, choices)
            for seat in 1, 0:
                yield Stage(period, seat, chosen[seat], values[seat], kept[seat])
            later, discount = values[0], market.discount


def final_values(market: Market, measures: int = 1) -> np.ndarray:
    """The values at the season's end, with the axes of a `Stage` in which seat 0 would move."""
    stocks = np.indices((market.opening_stock[0] + 1, market.opening_stock[1] + 1))
    leftover = stocks * (not market.unlimited)
    salvage = leftover * np.reshape(market.salvage, (2, 1, 1))
    values = np.stack([salvage, salvage**2, leftover][:measures], axis=1)[:, :, None, None]
    return np.broadcast_to(values, (2, measures, 1, len(market.prices) + 1, *stocks.shape[1:]))


class _Mover:
    """One seat's moves, with the arrays that they share."""

    def __init__(self, market: Market, seat: int, measures: int, threads: int) -> None:
        self.seat, self.measures = seat, measures
        self.interval = opening_interval(market, seat)
        levels = len(market.prices) + 1
        self.situations = levels, *(stock + 1 for stock in self.interval.stocks)
        self.jobs = [
            (np.arange(thread, levels, threads), workspace(self.interval, measures))
            for thread in range(threads)
        ]
        self._shape: tuple[int, ...] = ()

    def turned(self, values: np.ndarray, discounts: tuple[float, float]) -> Planes:
        """The next move's values as this mover sees them, discounted by [mover or rival]."""
        turned, pad = values[::-1].swapaxes(-1, -2), self.interval.pad
        if turned.shape != self._shape:
            self._shape, (self._after, self._rows) = turned.shape, blank_planes(turned.shape, pad)
        self._rows[..., pad:, :] = turned
        self._rows[..., :pad, :] = turned[..., :1, :]  # to sell too much is to sell out
        for firm, discount in enumerate(discounts):
            for measure, factor in enumerate((discount, discount**2)[: self.measures]):
                if factor < 1:
                    self._rows[firm, measure] *= factor
        return self._after

    def step(
        self,
        period: int,
        after: Planes,
        choice: Choice,
        keep: bool,
        run: Callable[..., object],
        values: np.ndarray | None = None,
    ) -> Stage:
        """Take the backward step, with the rival's levels shared among the threads of `run`."""
        if values is None:
            values = np.empty((2, self.measures, standing_levels(choice), *self.situations))
        maximises = max(choice.goal) > 0 and len(choice.levels) > 0
        actions = self.situations[0] - 1
        action_values = np.empty((*self.situations, actions)) if keep and maximises else _NONE
        interval = self.interval._replace(move=2 * period + self.seat)
        step = partial(step_back, interval, after, choice, values, action_values)
        run(lambda job: step(*job), self.jobs)

        # A rival that has sold out has no offer, whatever its last price was.
        values[..., 0] = values[..., :1, :, 0]
        if maximises:
            choice.levels[..., 0] = choice.levels[:, :1, :, 0]
        if len(action_values):
            action_values[:, :, 0] = action_values[:1, :, 0]
        return Stage(period, self.seat, choice.levels, values, action_values)


def _threads(market: Market) -> int:
    cells = (len(market.prices) + 1) ** 2 * market.opening_stock[0] * market.opening_stock[1]
    return min(thread_count(), 1 + cells // _CELLS_FOR_A_THREAD, 8)


def _choice(market: Market, plan: Plan, period: int, seat: int) -> Choice:
    if not isinstance(plan, Goal):
        given = plan(period)
        return given if isinstance(given, Choice) else given_choice(given)
    goal = (1.0, 0.0)
    if plan is Goal.JOINT_PROFIT:  # when seat 0 moves, seat 1 is still in the period before
        ahead = seat == 0 and period > 0 and not market.simultaneous
        goal = (market.discount if ahead else 1.0, 1.0)
    stocks = market.opening_stock[seat] + 1, market.opening_stock[1 - seat] + 1
    return Choice(goal, np.zeros((1, len(market.prices) + 1, *stocks), np.int16))
