"""PK's values after the first interval: the rival's reply and all that follows (equation 16).

After that interval, let `n` be PK's true stock, `ñ` the stock that the rival believes it has, and
`m` the rival's. The rival sees `a'`, which is PK's price `a` if `ñ > 0` and else no offer,
and replies with FK's price `r`. With the sales `i` and `j` of the second interval at `(a', r)`,

    ahead(n, ñ, m, a) = E[(a' − cost) · min(n, i) + later((n − i)⁺, (m − j)⁺, r)]

where `later` is `δ · z` times FK's value at PK's next move. These values depend on neither the
beliefs nor the rival's standing price, so they can be found before the season starts.
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import sales_pmf
from duopoly_env.markets import Market, Rates, level_prices, pair_mean, tabulate
from duopoly_env.solvers.arithmetic import add_shifted, aligned_zeros, capped_moment, clear
from duopoly_env.solvers.exact import equilibrium
from duopoly_env.solvers.lookahead import Lookahead, make_lookahead


class _Reply(NamedTuple):
    """The rival's move, and the second interval."""

    rates: Rates
    move: int
    unlimited: bool
    margins: np.ndarray  # PK's, by [level]
    levels: np.ndarray  # FK's reply, by [PK's level, rival's stock, believed stock]
    later: np.ndarray  # [rival's level, rival's stock, stock]


class _ReplyScratch(NamedTuple):
    ahead: np.ndarray  # [stock, action]: for the present believed stock
    answers: np.ndarray  # [action]: the reply for which each column of `ahead` was found, or −1
    pmfs: np.ndarray  # [PK or rival, sales]
    lines: np.ndarray  # [3, stock]


def anticipate(market: Market, move: int, z: float, spans: list[tuple[int, int]]) -> Lookahead:
    """The lookahead for the true, the believed and the rival's stocks in these closed spans."""
    seat, actions = move % 2, len(market.prices)
    reply = _Reply(
        rates=tabulate(market),
        move=move + 1,
        unlimited=market.unlimited,
        margins=level_prices(market) - market.cost[seat],
        levels=equilibrium(market).tables[1 - seat][min((move + 1) // 2, market.horizon - 1), 0],
        later=np.ascontiguousarray(_later(market, move, z).mT),
    )
    origin = spans[0][0], spans[1][0], spans[2][0]
    sizes, longest = [most - least + 1 for least, most in spans], max(market.opening_stock) + 1
    scratch = _ReplyScratch(
        ahead=np.empty((sizes[0], actions)),
        answers=np.empty(actions, np.int64),
        pmfs=np.empty((2, longest)),
        lines=np.empty((3, 2 * longest)),
    )
    ahead = aligned_zeros(1, *sizes, actions)
    _fill_ahead(reply, origin, scratch, ahead[0])
    return make_lookahead(market, move, ahead, origin)


def _later(market: Market, move: int, z: float) -> np.ndarray:
    """What PK counts for its next move, by [rival's level, stock, rival's stock].

    The stock's salvage value is sure, so `z` scales only what FK earns beyond it.
    """
    period, seat = divmod(move, 2)
    later = market.discount * z * equilibrium(market).values[seat][period + 1]
    if market.salvage[seat]:
        worth = market.salvage[seat] * market.discount ** (market.horizon - 1 - period)
        later += (1 - z) * worth * np.arange(later.shape[1])[:, None]
    return later


@kernel
def _fill_ahead(
    reply: _Reply, origin: tuple[int, int, int], scratch: _ReplyScratch, ahead: np.ndarray
) -> None:
    """Fill `ahead[stock, believed stock, rival's stock, action]`, with stocks from `origin` up."""
    for column in range(ahead.shape[2]):
        scratch.answers[:] = -1
        for row in range(ahead.shape[1]):
            _meet_replies(reply, origin[0], origin[1] + row, origin[2] + column, scratch)
            for stock, found in enumerate(scratch.ahead):
                out = ahead[stock, row, column]
                for action in range(len(out)):
                    out[action] = found[action]


@inlined
def _meet_replies(
    reply: _Reply, least: int, believed: int, rival_stock: int, scratch: _ReplyScratch
) -> None:
    """Bring `scratch.ahead` up to date. Most believed stocks draw the same reply as the last."""
    for action in range(len(scratch.answers)):
        level = action + 1 if believed else 0
        answer = reply.levels[level, rival_stock, believed]
        if scratch.answers[action] != answer:
            scratch.answers[action] = answer if believed else -1
            out = scratch.ahead[:, action]
            _second_interval(reply, level, answer, least, rival_stock, scratch, out)


@inlined
def _second_interval(
    reply: _Reply,
    level: int,
    answer: int,
    least: int,
    rival_stock: int,
    scratch: _ReplyScratch,
    out: np.ndarray,
) -> None:
    """`ahead` at one pair of levels, for the true stocks from `least` up."""
    rates, rival, counted = reply.rates, reply.move % 2, not reply.unlimited
    mean = pair_mean(rates, reply.move, 1 - rival, level, answer)
    rival_mean = pair_mean(rates, reply.move, rival, answer, level)
    terms = sales_pmf(mean, rates.bernoulli, counted * (least + len(out) - 1), scratch.pmfs[0])
    rival_terms = sales_pmf(rival_mean, rates.bernoulli, counted * rival_stock, scratch.pmfs[1])
    pmf, rival_pmf = scratch.pmfs[0, :terms], scratch.pmfs[1, :rival_terms]

    by_stock_left, expected = scratch.lines[0, : len(out) + terms - 1], scratch.lines[1, : len(out)]
    _after_rivals_sales(
        reply.later[answer], rival_pmf, rival_stock, least - terms + 1, by_stock_left
    )
    clear(expected)
    add_shifted(expected, pmf, by_stock_left, terms - 1, 1)

    earned = scratch.lines[2, :terms]
    capped_moment(pmf, 1, reply.margins[level], earned)
    if reply.unlimited:
        earned[0] = reply.margins[level] * mean
    for index in range(len(out)):
        out[index] = earned[min(least + index, terms - 1)] + expected[index]


@inlined
def _after_rivals_sales(
    later: np.ndarray, pmf: np.ndarray, rival_stock: int, fewest: int, out: np.ndarray
) -> None:
    """`out[k] = Σⱼ pmf[j] · later[rival_stock − j, (fewest + k)⁺]`."""
    below_zero, width = max(-fewest, 0), later.shape[1]
    clear(out)
    start = rival_stock * width + max(fewest, 0)
    add_shifted(out[below_zero:], pmf, later.reshape(-1), start, width)
    out[:below_zero] = out[below_zero]
