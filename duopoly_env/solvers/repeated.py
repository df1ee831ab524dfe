"""Expected profits when firms move at once and never sell out: a repeated game.

A period's outcome is then just its profit plus the discounted value of the new prices. That is so
little work that Python's part of `induct` would take nearly all the time. So here one compiled call
goes back over all the periods in which neither policy changes.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from duopoly_env.compiling import kernel
from duopoly_env.markets import Market, Rates, level_prices, pair_mean, tabulate
from duopoly_env.solvers.choices import Choice, given_choice
from duopoly_env.solvers.induction import Goal, Policy
from duopoly_env.solvers.limits import check_solvable
from duopoly_env.solvers.progress import reported
from duopoly_env.solvers.simultaneous import contract, outer_seat


def repeated_profits(market: Market, plans: Sequence[Policy | Goal]) -> np.ndarray:
    """Each seat's expected profit. At most one has a goal, and that is its own profit."""
    what, levels = "an exact solution", len(market.prices) + 1
    check_solvable(market, what, planes=2 * levels, any_moves=True)
    best = Choice((1.0, 0.0), np.zeros((levels, levels, 1, 1), np.int16))
    margins = level_prices(market) - np.reshape(market.cost, (2, 1))
    values = np.zeros((levels, levels, 2))  # [seat 0's level, seat 1's level, seat]
    scratch = np.empty((levels + 1, 2 * levels))
    periods, end = reported(what, range(market.horizon - 1, -1, -1)), market.horizon
    followed = [plan for plan in plans if not isinstance(plan, Goal)]
    for _, alike in groupby(([policy(t) for policy in followed] for t in periods), _content):
        [(count, policies)] = deque(enumerate(alike, start=1), maxlen=1)
        given = map(given_choice, policies)
        choices = [best if isinstance(plan, Goal) else next(given) for plan in plans]
        seat, start = outer_seat(choices), end - count
        view = values.swapaxes(0, 1)[..., ::-1] if seat else values
        found, setting = view.copy(), (tabulate(market), margins, market.discount)
        _go_back(*setting, seat, choices[seat], choices[1 - seat], start, end, scratch, found)
        view[:], end = found, start
    return values[0, 0]


def _content(policies: Iterable[np.ndarray]) -> list[object]:
    return [(policy.shape, policy.tobytes()) for policy in policies]


@kernel
def _go_back(
    rates: Rates,
    margins: np.ndarray,
    discount: float,
    seat: int,
    own: Choice,
    rival: Choice,
    start: int,
    end: int,
    scratch: np.ndarray,
    values: np.ndarray,
) -> None:
    """Carry `values[level, rival's level, firm]` back from the period `end` to `start`."""
    levels, outcomes = len(values), scratch[1:]
    for move in range(2 * end - 1, 2 * start, -2):
        for other in range(levels):
            for level in range(levels):
                earned = margins[seat, level] * pair_mean(rates, move, seat, level, other)
                rivals = margins[1 - seat, other] * pair_mean(rates, move, 1 - seat, other, level)
                outcomes[other, level] = earned + discount * values[level, other, 0]
                outcomes[other, levels + level] = rivals + discount * values[level, other, 1]
        contract(own, rival, 1, 1, outcomes.reshape(-1), scratch[0], values)
