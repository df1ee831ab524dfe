"""How two firms choose at once, given a period's outcome at each pair of new prices.

Those outcomes `Q` do not depend on the old prices, but the policies `π` and `ρ` may. So in a
situation `s`, which holds both old prices and both stocks, a firm's value is

    V(s) = Σₐ π(a | s) · Σᵦ ρ(b | s) · Q(a, b, stocks)

The inner sum is over the *rival's* new price. A firm with a goal takes the best `a` in place of the
outer sum. It cannot see `b`, so it heeds its own old price if the rival's policy does.
"""

import math
from collections.abc import Sequence

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.solvers.arithmetic import add_shifted, clear, is_as_good
from duopoly_env.solvers.choices import Choice, entry
from duopoly_env.solvers.interval import PROFIT

_CELLS_AT_ONCE = 2**20


def choose_together(
    outcomes: np.ndarray, choices: Sequence[Choice]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """By seat: the levels, and the values at the period's start, as a `Stage` holds them.

    `outcomes` has the axes of seat 1's values, with the new levels in place of the old. If both
    seats have a goal, it must be the same one. The values are views of `outcomes`, which they
    overwrite, since it is the largest array by far.
    """
    seat = outer_seat(choices)
    own, rival = choices[seat], choices[1 - seat]
    outcomes = outcomes if seat else _other_view(outcomes)
    if max(rival.goal) > 0:
        joint = (outcomes[:, 0, 1:, level].sum(axis=0) for level in range(1, outcomes.shape[3]))
        best = np.argmax([by_own_level.max(axis=0) for by_own_level in joint], axis=0) + 1
        rival = Choice(levels=np.ascontiguousarray(best.T[None, None], np.int16))

    _, measures, levels, _, *stocks = outcomes.shape
    old_levels = _policy(rival).shape[1::-1]  # those that matter: its own, and the rival's
    if max(own.goal) > 0:
        own = own._replace(levels=np.zeros((*old_levels, *stocks), np.int16))
    old_levels = tuple(map(max, old_levels, _policy(own).shape))
    values, scratch = (
        outcomes[:, :, : old_levels[0], : old_levels[1]],
        np.empty(2 * measures * levels),
    )
    most = max(_CELLS_AT_ONCE * stocks[0] // outcomes.size, 1)
    for first in range(0, stocks[0], most):
        part = np.s_[..., first : first + most, :]
        by_stocks = np.ascontiguousarray(outcomes[part].transpose(4, 5, 3, 0, 1, 2))
        found = np.empty((*by_stocks.shape[:2], *old_levels, 2, measures))
        _contract_all(own, rival, first, by_stocks, scratch, found.reshape(*found.shape[:4], -1))
        values[part] = found.transpose(4, 5, 2, 3, 0, 1)

    # A firm that has sold out has no offer, whatever its last price was.
    values[..., 0, :] = values[:, :, :1, :, 0, :]
    values[..., 0] = values[:, :, :, :1, :, 0]
    views = [
        np.broadcast_to(v, (*v.shape[:3], levels, *v.shape[4:]))
        for v in (values, _other_view(values))
    ]
    order = -1 if seat else 1
    return [own.levels, rival.levels][::order], views[::order]


def by_action(outcomes: np.ndarray, seat: int) -> np.ndarray:
    """A copy of a seat's profits, by [rival's new level, stock, rival's stock, action]."""
    own = (outcomes if seat else _other_view(outcomes))[0, PROFIT, 1:]
    return np.moveaxis(own, 0, -1).copy()


def _policy(choice: Choice) -> np.ndarray:
    return choice.chances if len(choice.chances) else choice.levels


def outer_seat(choices: Sequence[Choice]) -> int:
    """The seat for the outer sum: one with a goal, or else the one with more rows of chances."""
    rows = [np.inf if max(c.goal) > 0 else math.prod(c.chances.shape[:2]) for c in choices]
    return int(rows[1] > rows[0])


def _other_view(values: np.ndarray) -> np.ndarray:
    """One seat's values as the other seat sees them."""
    return values[::-1].transpose(0, 1, 3, 2, 5, 4)


@kernel
def _contract_all(
    own: Choice,
    rival: Choice,
    first: int,
    outcomes: np.ndarray,
    scratch: np.ndarray,
    values: np.ndarray,
) -> None:
    """`contract`, for arrays with the axes [stock − first, rival's stock] in front."""
    for row, rival_stock in np.ndindex(values.shape[:2]):
        flat = outcomes[row, rival_stock].reshape(-1)
        contract(own, rival, first + row, rival_stock, flat, scratch, values[row, rival_stock])


@inlined
def contract(
    own: Choice,
    rival: Choice,
    stock: int,
    rival_stock: int,
    outcomes: np.ndarray,
    scratch: np.ndarray,
    values: np.ndarray,
) -> None:
    """Fill `values[old level, rival's old level, firm and measure]`, at one pair of stocks.

    `outcomes` is flat, with the axes [rival's new level, firm, measure, new level].
    """
    size = len(scratch)  # of one inner sum, which has the last three of those axes
    heeds_own = max(rival.levels.shape[1], rival.chances.shape[1])
    heeds_rivals = max(len(rival.levels), len(rival.chances))
    for first, rivals_first in np.ndindex(heeds_own, heeds_rivals):
        seen = rivals_first, first, rival_stock, stock  # by the rival
        if rival_stock > 0 and len(rival.chances):
            inner = scratch
            clear(inner)
            add_shifted(inner, rival.chances[entry(rival.chances, *seen)], outcomes, size, -size)
        else:
            start = size * (rival.levels[entry(rival.levels, *seen)] if rival_stock else 0)
            inner = outcomes[start : start + size]
        # One inner sum serves all the old levels that the rival does not tell apart.
        for level in range(first, values.shape[0], heeds_own):
            for rival_level in range(rivals_first, values.shape[1], heeds_rivals):
                situation = level, rival_level, stock, rival_stock
                _outer_sum(own, situation, inner, values[level, rival_level])


@inlined
def _outer_sum(
    own: Choice, situation: tuple[int, int, int, int], row: np.ndarray, out: np.ndarray
) -> None:
    levels, level = len(row) // len(out), 0
    if situation[2] > 0:
        if len(own.chances):
            chances = own.chances[entry(own.chances, *situation)]
            for index in range(0, len(out), 2):  # two sums at once take no longer than one
                one, other = row[index * levels + 1 :], row[(index + 1) * levels + 1 :]
                first = second = 0.0
                for action in range(len(chances)):
                    first += chances[action] * one[action]
                    second += chances[action] * other[action]
                out[index], out[index + 1] = first, second
            return
        if max(own.goal) > 0:
            own.levels[entry(own.levels, *situation)] = _best_level(own.goal, row, levels)
        level = own.levels[entry(own.levels, *situation)]
    for index in range(len(out)):
        out[index] = row[index * levels + level]


@inlined
def _best_level(goal: tuple[float, float], row: np.ndarray, levels: int) -> int:
    best, chosen, rivals = -np.inf, 0, row[len(row) // 2 :]
    for level in range(levels - 1, 0, -1):
        value = goal[0] * row[level] + goal[1] * rivals[level]
        if is_as_good(value, best):
            best, chosen = max(value, best), level
    return chosen
