"""The backward step: from both firms' values after an interval to those before its move.

With the mover's stock `n`, the rival's stock `m`, and the pmfs `p` and `q` of their sales at the
two prices, a firm's outcome is

    Q(n, m) = earned + Σⱼ q(j) · Σᵢ p(i) · after((n − i)⁺, (m − j)⁺)

That is one pass along each stock's axis, in place of the fourfold sum of equations 7 and 8. The
mover then chooses among its levels' outcomes. `interval.py` explains planes and strips.
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.solvers.arithmetic import aligned_zeros
from duopoly_env.solvers.choices import Choice, find_spans, follow, improve, maximise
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
    load,
    repeat,
    store,
    tile_start,
    whole_tiles,
    zeros,
)


class Workspace(NamedTuple):
    """One thread's scratch arrays, for one strip and one level of the rival's at a time."""

    sales: Sales
    outcomes: np.ndarray  # [firm, measure, level, row, rival's stock]
    spans: np.ndarray  # [level, (first, last)]: the rival's stocks whose outcomes are needed
    between: np.ndarray  # [row, column]: between the passes, with columns before stock zero
    strips: np.ndarray  # [3, row and rival's stock]
    scores: np.ndarray  # [action]


def workspace(interval: Interval, measures: int) -> Workspace:
    """Scratch arrays for the moves of this interval's mover."""
    levels, width = interval.margins.shape[1], whole_tiles(interval.stocks[1] + 1)
    return Workspace(
        sales=blank_sales(interval, measures),
        outcomes=aligned_zeros(2, measures, levels, ROWS, width),
        spans=np.zeros((levels, 2), np.int64),
        between=aligned_zeros(ROWS, whole_tiles(interval.pad) + width),
        strips=aligned_zeros(3, ROWS * width),
        scores=np.zeros(levels - 1),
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
            if choice.goal[0] > 0:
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
            _expect(after, firm, PROFIT, rival_level, top, work)
    if len(choice.beliefs):
        improve(choice, rival_level, top, work.outcomes[0, PROFIT], work.scores)
    else:
        maximise(choice, rival_level, top, work.outcomes, work.strips)


@kernel
def _expect(
    after: Planes, firm: int, measure: int, rival_level: int, top: int, work: Workspace
) -> None:
    """One firm's outcomes in a strip, for each level in its span."""
    sales, width = work.sales, work.outcomes.shape[4]
    for level in range(len(work.spans)):
        span = work.spans[level, 0], work.spans[level, 1]
        if span[0] > span[1]:
            continue
        out = work.outcomes[firm, measure, level].reshape(-1)
        earned = sales.earned[level, firm, measure]
        for column in range(tile_start(span[0]), span[1] + 1, COLUMNS):
            store(out, column, width, load(earned, column, 0) if firm else repeat(earned, top, 1))

        own = sales.pmfs[level, 0, : sales.terms[level, 0]]
        rival = sales.pmfs[level, 1, : sales.terms[level, 1]]
        start = strip_start(after, firm, measure, rival_level, level, top)
        _add_expectation(after, start, own, rival, span, work.between, out)
        if measure == SQUARE:  # (now + later)² also has the term 2 · now · later
            weighted = sales.weighted[level, firm, : sales.terms[level, firm]]
            own, rival = (own, weighted) if firm else (weighted, rival)
            start = strip_start(after, firm, PROFIT, rival_level, level, top)
            _add_expectation(after, start, own, rival, span, work.between, out)


@inlined
def _add_expectation(
    after: Planes,
    start: int,
    own_pmf: np.ndarray,
    rival_pmf: np.ndarray,
    span: tuple[int, int],
    between: np.ndarray,
    out: np.ndarray,
) -> None:
    """The two passes, for the strip at `start`. Nearly all of a solver's time is spent here."""
    stride, wide, width = after.strides[4], between.shape[1], len(out) // ROWS
    passed, zero = between.reshape(-1), wide - width  # `zero` is the column of stock zero
    fewest = span[0] - len(rival_pmf) + 1

    for column in range(tile_start(max(fewest, 0)), span[1] + 1, COLUMNS):
        total = zeros()
        for sold in range(len(own_pmf)):
            total += own_pmf[sold] * load(after.flat, start - sold * stride + column, stride)
        store(passed, zero + column, wide, total)
    for column in range(tile_start(fewest), 0, COLUMNS):  # to sell too much is to sell out
        store(passed, zero + column, wide, repeat(passed, zero, wide))

    for column in range(tile_start(span[0]), span[1] + 1, COLUMNS):
        total = load(out, column, width)
        for sold in range(len(rival_pmf)):
            total += rival_pmf[sold] * load(passed, zero + column - sold, wide)
        store(out, column, width, total)


@inlined
def _keep(outcomes: np.ndarray, action_values: np.ndarray) -> None:
    for row, rival_stock, action in np.ndindex(action_values.shape):
        action_values[row, rival_stock, action] = outcomes[action + 1, row, rival_stock]
