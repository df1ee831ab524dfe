"""The forward step: from the chance of each situation at one move to those at the next.

It is the transpose of the backward step. That one gathers values from the stocks after an interval,
and this one scatters chances to them, with the same pmfs:

    chance after((n − i)⁺, (m − j)⁺) += p(i) · q(j) · chance(n, m) · policy(level | n, m)

So the expected value of anything is the same, whichever end of the interval it is summed at.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.markets import Market
from duopoly_env.solvers.arithmetic import aligned_zeros
from duopoly_env.solvers.choices import (
    Choice,
    entry,
    given_choice,
    standing_levels,
    stocks_with_an_offer,
)
from duopoly_env.solvers.induction import Policy
from duopoly_env.solvers.interval import (
    Interval,
    Planes,
    Sales,
    blank_planes,
    blank_sales,
    find_sales,
    opening_interval,
    strip_start,
)
from duopoly_env.solvers.limits import check_solvable
from duopoly_env.solvers.tiles import COLUMNS, ROWS, full, load, store, whole_tiles


class _ForwardScratch(NamedTuple):
    """Scratch arrays, for one strip and one level of the rival's at a time."""

    sales: Sales
    chosen: np.ndarray  # [level, row, rival's stock and then zeros]: the chance of all three
    used: np.ndarray  # [level]: whether it is chosen at all
    between: np.ndarray  # [row, rival's stock]: between the two passes


def situation_chances(market: Market, policies: Sequence[Policy]) -> Iterator[np.ndarray]:
    """The chance of each situation at each move, from the first, and then at the season's end.

    Each array has a policy's four axes, as its mover sees them; the end is seen by seat 0. The
    standing level has length one unless the mover's policy depends on it.
    """
    what, levels, moves = "the chance of each situation", len(market.prices) + 1, 2 * market.horizon
    check_solvable(market, what, planes=10)
    intervals = [opening_interval(market, seat) for seat in range(2)]
    workspaces = [_workspace(interval) for interval in intervals]
    choice = given_choice(policies[0](0))
    chances = np.zeros((standing_levels(choice), levels, *np.add(market.opening_stock, 1)))
    chances[0, 0, -1, -1] = 1.0
    for move in range(moves):
        yield chances
        period, seat = divmod(move + 1, 2)
        following = given_choice(policies[seat](period)) if move + 1 < moves else Choice()
        if (standing := max(standing_levels(following), 1)) > 1:
            check_solvable(market, what, planes=6 + 4 * standing)
        interval = intervals[move % 2]._replace(move=move)
        after, rows = blank_planes((1, 1, standing, *chances.shape[1:]), interval.pad)
        step_forward(interval, choice, chances, after, workspaces[move % 2])
        chances, choice = _turned(rows[0, 0], interval.pad), following
    yield chances


def _workspace(interval: Interval) -> _ForwardScratch:
    levels, width = interval.margins.shape[1], whole_tiles(interval.stocks[1] + 1)
    return _ForwardScratch(
        sales=blank_sales(interval, measures=0),
        chosen=aligned_zeros(levels, ROWS, width + whole_tiles(interval.pad)),
        used=np.zeros(levels, np.bool_),
        between=aligned_zeros(ROWS, width),
    )


def _turned(rows: np.ndarray, pad: int) -> np.ndarray:
    """The chances after an interval, as the next mover sees them."""
    sold_out = rows[..., : pad + 1, :].sum(axis=(1, 2))  # it has no offer, whatever it last asked
    chances = rows[..., pad:, :].swapaxes(-1, -2).copy()
    chances[..., 0] = 0.0
    chances[:, 0, :, 0] = sold_out
    return chances


@kernel
def step_forward(
    interval: Interval, choice: Choice, chances: np.ndarray, after: Planes, work: _ForwardScratch
) -> None:
    """Add to `after` where the `chances` of a move's situations lead."""
    sales = work.sales
    for rival_level in range(chances.shape[1]):
        find_sales(interval, rival_level, sales)
        for top in range(0, interval.stocks[0] + 1, ROWS):
            _split_by_level(choice, chances, rival_level, top, work.chosen, work.used)
            for level in range(len(work.used)):
                if work.used[level]:
                    own = sales.pmfs[level, 0, : sales.terms[level, 0]]
                    rival = sales.pmfs[level, 1, : sales.terms[level, 1]]
                    _rival_sells(work.chosen[level], rival, work.between)
                    start = strip_start(after, 0, 0, rival_level, level, top)
                    _mover_sells(work.between, own, after, start)
                    for column in range(0, work.between.shape[1], COLUMNS):
                        store(work.chosen[level], column, work.chosen.shape[2], full(0))
                    work.used[level] = False


@kernel
def _split_by_level(
    choice: Choice,
    chances: np.ndarray,
    rival_level: int,
    top: int,
    chosen: np.ndarray,
    used: np.ndarray,
) -> None:
    """Share out a strip's chances among the levels that the mover chooses."""
    for standing in range(len(chances)):
        plane = chances[standing, rival_level]
        for rival_stock in range(plane.shape[1] if top == 0 else 0):
            chosen[0, 0, rival_stock] += plane[0, rival_stock]  # a sold-out firm makes no offer
            used[0] = True
        for stock in stocks_with_an_offer(top, len(plane) - 1):
            here, row = plane[stock], stock - top
            if not here.any():
                continue
            if len(choice.levels):
                for rival_stock, chance in enumerate(here):
                    situation = entry(choice.levels, standing, rival_level, stock, rival_stock)
                    chosen[choice.levels[situation], row, rival_stock] += chance
                    used[choice.levels[situation]] = True
                continue
            policy = choice.chances[entry(choice.chances, standing, rival_level, stock, 0)[:3]]
            for action in range(policy.shape[1]):
                if len(policy) > 1 or policy[0, action] > 0:
                    out, used[action + 1] = chosen[action + 1, row], True
                    for rival_stock in range(len(here)):
                        chance = policy[rival_stock if len(policy) > 1 else 0, action]
                        out[rival_stock] += chance * here[rival_stock]


@inlined
def _rival_sells(strip: np.ndarray, pmf: np.ndarray, out: np.ndarray) -> None:
    """`out[row, m] = Σⱼ pmf[j] · strip[row, m + j]`, and all who sell too much end at zero."""
    for column in range(0, out.shape[1], COLUMNS):
        total = full(0)
        for sold in range(len(pmf)):
            total += pmf[sold] * load(strip, column + sold, strip.shape[1])
        store(out, column, out.shape[1], total)
    for row in range(ROWS):
        too_much = sold_out = 0.0
        for stock in range(len(pmf) - 2, -1, -1):
            too_much += pmf[stock + 1]
            sold_out += too_much * strip[row, stock]
        out[row, 0] += sold_out


@inlined
def _mover_sells(strip: np.ndarray, pmf: np.ndarray, after: Planes, start: int) -> None:
    """`after[n − i, m] += pmf[i] · strip[n, m]`, for the strip at `start`."""
    stride = after.strides[4]
    for column in range(0, strip.shape[1], COLUMNS):
        chances = load(strip, column, strip.shape[1])
        for sold in range(len(pmf)):
            place = start - sold * stride + column
            total = load(after.flat, place, stride)
            total += pmf[sold] * chances
            store(after.flat, place, stride, total)
