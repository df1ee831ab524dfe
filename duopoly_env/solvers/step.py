"""The backward step: from both firms' values after an interval to those before its move.

Here firm 0 is the mover and firm 1 its rival. A *plane* holds a value for each pair of stocks,
row by row, with the mover's stock as the row. Planes after the interval repeat the values at stock
zero `pad` more times on both axes, so that selling more than is left needs no special case. The
expectation is then one pass along each axis, in place of the fourfold sum of equations 7 and 8.
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import sales_pmf
from duopoly_env.markets import Rates, pair_mean
from duopoly_env.solvers.arithmetic import add_shifted, capped_moment, clear, is_as_good

PROFIT, SQUARE, LEFTOVER = range(3)
"""The measures: expectations of the profit to come, of its square, and of the final stock."""


class Interval(NamedTuple):
    """One move and the interval after it."""

    rates: Rates
    move: int
    stocks: tuple[int, int]  # [firm]: the opening stocks
    margins: np.ndarray  # [firm, level]
    pad: int
    after: np.ndarray  # [firm, measure, rival's level or 1, mover's level, padded plane]


class Choice(NamedTuple):
    """How the mover chooses. An axis that does not matter has length one."""

    goal: tuple[float, float]  # weights of the firms' profits to maximise; zeros: a given policy
    levels: np.ndarray  # [standing level, rival's level, stock, rival's stock]
    chances: np.ndarray  # the same axes and then [action] for a random policy, else empty


class Workspace(NamedTuple):
    """One thread's scratch arrays, for one level of the rival's at a time."""

    outcomes: np.ndarray  # [firm, measure, level, plane with padded columns]
    pmfs: np.ndarray  # [level, firm, sales]
    terms: np.ndarray  # [level, firm]
    rows: np.ndarray  # [level, (first, last)]: the mover's stocks at which it is chosen
    planes: np.ndarray  # [3, plane with padded columns]
    lines: np.ndarray  # [2, stock]


def workspace(stocks: tuple[int, int], levels: int, measures: int, pad: int) -> Workspace:
    """Scratch arrays for a mover and a rival with these opening stocks."""
    plane = (stocks[0] + 1) * (pad + stocks[1] + 1)
    return Workspace(
        outcomes=np.zeros((2, measures, levels, plane)),
        pmfs=np.zeros((levels, 2, pad + 1)),
        terms=np.zeros((levels, 2), np.int64),
        rows=np.zeros((levels, 2), np.int64),
        planes=np.zeros((3, plane)),
        lines=np.zeros((2, max(stocks) + 1)),
    )


@kernel
def step_back(
    interval: Interval, choice: Choice, rival_levels: np.ndarray, work: Workspace, out: np.ndarray
) -> None:
    """Fill `out[firm, measure, standing level, rival's level, stock, rival's stock]`."""
    for rival_level in rival_levels:
        _find_pmfs(interval, rival_level, work)
        if choice.goal[0] > 0:
            _maximise(interval, choice, rival_level, work)
        _find_rows(interval, choice, rival_level, work.rows)
        for level, (first, last) in enumerate(work.rows):
            for firm in range(2):
                known = level > 0 and choice.goal[firm] > 0  # `_maximise` has found its profit
                for measure in range(known, out.shape[1] if first <= last else 0):
                    _expect(interval, firm, measure, level, rival_level, first, last, work)
        _follow(interval, choice, rival_level, work.outcomes, out)


@kernel
def _find_pmfs(interval: Interval, rival_level: int, work: Workspace) -> None:
    rates, move = interval.rates, interval.move
    for level in range(len(work.pmfs)):
        for firm, (own, other) in enumerate(((level, rival_level), (rival_level, level))):
            mean = pair_mean(rates, move, (move + firm) % 2, own, other)
            most = min(interval.stocks[firm], interval.pad)
            work.terms[level, firm] = sales_pmf(mean, rates.bernoulli, most, work.pmfs[level, firm])


@kernel
def _expect(
    interval: Interval,
    firm: int,
    measure: int,
    level: int,
    rival_level: int,
    first: int,
    last: int,
    work: Workspace,
) -> None:
    """One firm's expected measure if the mover sets `level`, for its stocks `first` to `last`."""
    pad, width = interval.pad, interval.pad + interval.stocks[1] + 1
    after = interval.after[firm, :, min(rival_level, interval.after.shape[2] - 1), level]
    own_pmf = work.pmfs[level, 0, : work.terms[level, 0]]
    rival_pmf = work.pmfs[level, 1, : work.terms[level, 1]]
    pmf, margin = (
        rival_pmf if firm else own_pmf,
        interval.margins[firm, rival_level if firm else level],
    )
    out = work.outcomes[firm, measure, level, first * width : (last + 1) * width]

    sold, money = work.lines[0], (margin, margin**2, 0.0)[measure]
    capped_moment(pmf, 1 + (measure == SQUARE), sold)
    for stock in range(first, last + 1):
        row = out[(stock - first) * width + pad :]
        for rival_stock in range(width - pad):
            row[rival_stock] = money * sold[rival_stock if firm else stock]

    start, between = (first + pad) * width, work.planes[0, : len(out)]
    _add_expectation(out, after[measure], own_pmf, rival_pmf, start, width, pad, between)
    if measure == SQUARE:  # (now + later)² also has the term 2 · now · later
        tilted = work.lines[1, : len(pmf)]
        for sales, chance in enumerate(pmf):
            tilted[sales] = 2 * margin * sales * chance
        own_pmf, rival_pmf = (own_pmf, tilted) if firm else (tilted, rival_pmf)
        _add_expectation(out, after[PROFIT], own_pmf, rival_pmf, start, width, pad, between)


@kernel
def _add_expectation(
    out: np.ndarray,
    plane: np.ndarray,
    own_pmf: np.ndarray,
    rival_pmf: np.ndarray,
    start: int,
    width: int,
    pad: int,
    between: np.ndarray,
) -> None:
    clear(between)
    add_shifted(between, own_pmf, plane, start, width)
    add_shifted(out[pad:], rival_pmf, between, pad, 1)


@kernel
def _maximise(interval: Interval, choice: Choice, rival_level: int, work: Workspace) -> None:
    """Write the best levels into `choice.levels`."""
    best, chosen = work.planes[1], work.planes[2]
    best[:] = -np.inf
    for level in range(len(work.pmfs) - 1, 0, -1):
        for firm in range(1 + (choice.goal[1] > 0)):
            _expect(interval, firm, PROFIT, level, rival_level, 1, interval.stocks[0], work)
        own, rival = work.outcomes[0, PROFIT, level], work.outcomes[1, PROFIT, level]
        for cell in range(len(best)):
            value = choice.goal[0] * own[cell] + choice.goal[1] * rival[cell]
            chosen[cell] = level if is_as_good(value, best[cell]) else chosen[cell]
            best[cell] = max(value, best[cell])
    for stock in range(1, interval.stocks[0] + 1):
        for rival_stock in range(interval.stocks[1] + 1):
            cell = _cell(interval, stock, rival_stock)
            choice.levels[0, rival_level, stock, rival_stock] = chosen[cell]


@kernel
def _find_rows(interval: Interval, choice: Choice, rival_level: int, rows: np.ndarray) -> None:
    """The stocks at which each level is chosen. Its outcomes are needed nowhere else."""
    most = interval.stocks[0]
    rows[:, 0], rows[:, 1] = (1, most) if len(choice.chances) else (most + 1, 0)
    for standing in range(len(choice.levels)):
        for stock in range(1, most + 1):
            for level in choice.levels[entry(choice.levels, standing, rival_level, stock, 0)[:3]]:
                rows[level, 0], rows[level, 1] = (
                    min(rows[level, 0], stock),
                    max(rows[level, 1], stock),
                )
    rows[0, :] = 0  # a sold-out firm makes no offer


@kernel
def _follow(
    interval: Interval, choice: Choice, rival_level: int, outcomes: np.ndarray, out: np.ndarray
) -> None:
    """In each situation, take the outcome of the chosen level."""
    for firm, measure, standing in np.ndindex(out.shape[:3]):
        by_level, values = outcomes[firm, measure], out[firm, measure, standing, rival_level]
        for stock in range(interval.stocks[0] + 1):
            for rival_stock in range(interval.stocks[1] + 1):
                cell, value = _cell(interval, stock, rival_stock), 0.0
                situation = standing, rival_level, stock, rival_stock
                if stock == 0:
                    value = by_level[0, cell]
                elif len(choice.chances):
                    for action, chance in enumerate(
                        choice.chances[entry(choice.chances, *situation)]
                    ):
                        value += chance * by_level[action + 1, cell]
                else:
                    value = by_level[choice.levels[entry(choice.levels, *situation)], cell]
                values[stock, rival_stock] = value


@inlined
def entry(
    policy: np.ndarray, standing: int, rival_level: int, stock: int, rival_stock: int
) -> tuple[int, int, int, int]:
    """The index of a situation in a policy whose axes may have length one."""
    return (
        min(standing, policy.shape[0] - 1),
        min(rival_level, policy.shape[1] - 1),
        min(stock, policy.shape[2] - 1),
        min(rival_stock, policy.shape[3] - 1),
    )


@inlined
def _cell(interval: Interval, stock: int, rival_stock: int) -> int:
    return stock * (interval.pad + interval.stocks[1] + 1) + interval.pad + rival_stock
