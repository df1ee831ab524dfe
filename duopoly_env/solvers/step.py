"""The backward step: from both firms' values after an interval to those before its move.

With the mover's stock `n`, the rival's stock `m`, and the pmfs `p` and `q` of their sales at the
two prices, a firm's outcome is

    Q(n, m) = earned + Σⱼ q(j) · Σᵢ p(i) · after((n − i)⁺, (m − j)⁺)

That is one pass along each stock's axis, in place of the fourfold sum of equations 7 and 8. The
mover then chooses among its levels' outcomes. `interval.py` explains planes and strips.
"""

from typing import Any, NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.solvers.arithmetic import aligned_zeros
from duopoly_env.solvers.choices import Choice, add_scores, find_spans, follow, improve, maximise
from duopoly_env.solvers.interval import (
    PROFIT,
    SQUARE,
    Interval,
    Planes,
    Sales,
    blank_sales,
    find_sales,
    strip_start,
)
from duopoly_env.solvers.tiles import (
    COLUMNS,
    ROWS,
    full,
    load,
    repeat,
    store,
    tile_start,
    whole_tiles,
)


class Workspace(NamedTuple):
    """One thread's scratch arrays, for one strip and one level of the rival's at a time."""

    sales: Sales
    outcomes: np.ndarray  # [firm, measure, level, row, rival's stock]
    spans: np.ndarray  # [level, (first, last)]: the rival's stocks whose outcomes are needed
    between: np.ndarray  # [2, row, column]: between the passes, with columns before stock zero
    chosen: np.ndarray  # [row, rival's stock]
    target: np.ndarray  # [action]


def workspace(interval: Interval, measures: int) -> Workspace:
    """Scratch arrays for the moves of this interval's mover."""
    levels, width = interval.margins.shape[1], whole_tiles(interval.stocks[1] + 1)
    return Workspace(
        sales=blank_sales(interval, measures),
        outcomes=aligned_zeros(2, measures, levels, ROWS, width),
        spans=np.zeros((levels, 2), np.int64),
        between=aligned_zeros(2, ROWS, whole_tiles(interval.pad) + width),
        chosen=aligned_zeros(ROWS, width),
        target=np.zeros(levels - 1),
    )


@kernel
def step_back(
    interval: Interval,
    after: Planes,
    choice: Choice,
    values: np.ndarray,
    action_values: np.ndarray,
    rival_levels: np.ndarray,
    work: Workspace,
) -> None:
    """Fill `values[firm, measure, standing level, rival's level, stock, rival's stock]`.

    If the mover has a goal and `action_values` is not empty, fill that too: the mover's profit by
    [rival's level, stock, rival's stock, action].
    """
    for rival_level in rival_levels:
        find_sales(interval, rival_level, work.sales)
        for top in range(0, interval.stocks[0] + 1, ROWS):
            if max(choice.goal) > 0:
                _choose(interval, after, choice, rival_level, top, work)
            if len(action_values):
                _keep(work.outcomes[0, PROFIT], action_values[rival_level, top : top + ROWS])
            find_spans(choice, rival_level, top, interval.stocks, work.spans)
            for firm in range(2):
                for measure in range(values.shape[1]):
                    if measure != PROFIT or choice.goal[firm] == 0:  # else `_choose` found them
                        _expect(after, firm, measure, rival_level, top, work)
                    outcomes = work.outcomes[firm, measure]
                    follow(choice, rival_level, top, outcomes, values[firm, measure])


@inlined
def _choose(
    interval: Interval, after: Planes, choice: Choice, rival_level: int, top: int, work: Workspace
) -> None:
    """Find every level's profits to the firms that count in the goal, and choose by them."""
    for level in range(len(work.spans)):
        work.spans[level, 0], work.spans[level, 1] = 0, interval.stocks[1]
    for firm in range(2):
        if choice.goal[firm] > 0:
            profit: Any = np.int64(PROFIT)  # for a constant, Numba would compile `_expect` again
            _expect(after, firm, profit, rival_level, top, work)
            if len(choice.beliefs):
                add_scores(choice, rival_level, top, choice.goal[firm], work.outcomes[firm, PROFIT])
    if len(choice.beliefs) == 0:
        maximise(choice, rival_level, top, work.outcomes, work.chosen)
    elif choice.step > 0:
        improve(choice, rival_level, top, work.target)


@kernel
def _expect(
    after: Planes, firm: int, measure: int, rival_level: int, top: int, work: Workspace
) -> None:
    """One firm's outcomes in a strip, for each level in its span. Most of the time goes here."""
    sales, outcomes, width = work.sales, work.outcomes[firm, measure], work.outcomes.shape[4]
    later, crossed = work.between[0], work.between[1]
    zero = later.shape[1] - width  # the column of stock zero in those two
    for level in range(len(work.spans)):
        first, last = work.spans[level, 0], work.spans[level, 1]
        if first > last:
            continue
        own, own_terms = sales.pmfs[level, 0], sales.terms[level, 0]
        rival, rival_terms = sales.pmfs[level, 1], sales.terms[level, 1]
        reach = first - rival_terms + 1, last
        start = strip_start(after, firm, measure, rival_level, level, top)
        _mover_sells(after, start, own, own_terms, reach, later, zero)
        if measure == SQUARE:  # (now + later)² also has the term 2 · now · later
            start = strip_start(after, firm, PROFIT, rival_level, level, top)
            weights = own if firm else sales.weighted[level, 0]
            _mover_sells(after, start, weights, own_terms, reach, crossed, zero)

        earned = sales.earned[level, firm, measure]
        for column in range(tile_start(first), last + 1, COLUMNS):
            total = load(earned, column, 0) if firm else repeat(earned, top, 1)
            total = _rival_sells(total, later, zero + column, rival, rival_terms)
            if measure == SQUARE:
                weights = sales.weighted[level, 1] if firm else rival
                total = _rival_sells(total, crossed, zero + column, weights, rival_terms)
            store(outcomes, level * ROWS * width + column, width, total)


@inlined
def _mover_sells(
    after: Planes,
    start: int,
    pmf: np.ndarray,
    terms: int,
    reach: tuple[int, int],
    out: np.ndarray,
    zero: int,
) -> None:
    """`out[n, m] = Σᵢ pmf[i] · after[n − i, m⁺]`, for the rival's stocks `m` in `reach`."""
    stride, width = after.strides[4], out.shape[1]
    for column in range(tile_start(max(reach[0], 0)), reach[1] + 1, COLUMNS):
        total = full(0)
        for sold in range(terms):
            total += pmf[sold] * load(after.flat, start - sold * stride + column, stride)
        store(out, zero + column, width, total)
    for column in range(tile_start(reach[0]), 0, COLUMNS):  # to sell too much is to sell out
        store(out, zero + column, width, repeat(out, zero, width))


@inlined
def _rival_sells(total: Any, strip: np.ndarray, start: int, pmf: np.ndarray, terms: int) -> Any:
    """`total[n, m] + Σⱼ pmf[j] · strip[n, m − j]`, for the tile at `start`."""
    for sold in range(terms):
        total += pmf[sold] * load(strip, start - sold, strip.shape[1])
    return total


@inlined
def _keep(outcomes: np.ndarray, action_values: np.ndarray) -> None:
    for row, rival_stock, action in np.ndindex(action_values.shape):
        action_values[row, rival_stock, action] = outcomes[action + 1, row, rival_stock]
