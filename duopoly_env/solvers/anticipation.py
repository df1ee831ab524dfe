"""PK's values after the first interval: the rival's reply and all that follows (equation 16).

They depend on neither the beliefs nor the rival's standing price.
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import sales_pmf
from duopoly_env.markets import Market, Rates, level_prices, pair_mean, tabulate
from duopoly_env.solvers.arithmetic import add_shifted, aligned_zeros, capped_moment, clear
from duopoly_env.solvers.exact import equilibrium
from duopoly_env.solvers.lookahead import Lookahead, lookahead


class _Reply(NamedTuple):
    rates: Rates
    move: int  # the rival's
    margins: np.ndarray  # [level]
    levels: np.ndarray  # FK's, by [own level, rival's stock, own stock]
    values: np.ndarray  # FK's next ones, weighted, by [rival's level, rival's stock, stock]


def anticipate(market: Market, move: int, z: float, spans: list[tuple[int, int]]) -> Lookahead:
    """The lookahead for the true, the believed and the rival's stocks in these closed spans."""
    (period, seat), solved = divmod(move, 2), equilibrium(market)
    reply = _Reply(
        rates=tabulate(market),
        move=move + 1,
        margins=level_prices(market) - market.cost[seat],
        levels=solved.tables[1 - seat][min((move + 1) // 2, market.horizon - 1), 0],
        values=np.ascontiguousarray(market.discount * z * solved.values[seat][period + 1].mT),
    )
    origin = spans[0][0], spans[1][0], spans[2][0]
    sizes, actions = [most - least + 1 for least, most in spans], len(market.prices)
    ahead = aligned_zeros(1, *sizes, actions)
    scratch = np.empty((5, 2 * max(market.opening_stock) + 1))
    _fill(reply, origin, np.empty((sizes[0], actions)), np.empty(actions, int), scratch, ahead[0])
    return lookahead(market, move, ahead, origin)


@kernel
def _fill(
    reply: _Reply,
    origin: tuple[int, int, int],
    lines: np.ndarray,
    found_for: np.ndarray,
    scratch: np.ndarray,
    ahead: np.ndarray,
) -> None:
    for column in range(ahead.shape[2]):
        rival_stock = origin[2] + column
        found_for[:] = -1
        for row in range(ahead.shape[1]):
            believed = origin[1] + row
            for action in range(len(found_for)):  # most believed stocks draw the same reply
                level = action + 1 if believed else 0
                answer = reply.levels[level, rival_stock, believed]
                if found_for[action] != answer:
                    found_for[action] = answer if believed else -1
                    _by_stock(
                        reply, level, answer, rival_stock, origin[0], scratch, lines[:, action]
                    )
            for stock, line in enumerate(lines):
                out = ahead[stock, row, column]
                for action in range(len(out)):
                    out[action] = line[action]


@inlined
def _by_stock(
    reply: _Reply,
    level: int,
    answer: int,
    rival_stock: int,
    least: int,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """The second interval's profit and the weighted FK value, for true stocks from `least` up."""
    rates, rival, most = reply.rates, reply.move % 2, least + len(out) - 1
    pmf, rival_pmf, sold, values = scratch[0], scratch[1], scratch[2], reply.values[answer]
    mean = pair_mean(rates, reply.move, 1 - rival, level, answer)
    rival_mean = pair_mean(rates, reply.move, rival, answer, level)
    terms = sales_pmf(mean, rates.bernoulli, most, pmf)
    rival_terms = sales_pmf(rival_mean, rates.bernoulli, rival_stock, rival_pmf)

    # By the stock that is left, with stock zero repeated `pad` times: see `solvers.step`.
    fewest, pad = max(least - terms + 1, 0), max(terms - 1 - least, 0)
    later, expected = scratch[3, : len(out) + terms - 1], scratch[4, : len(out)]
    clear(later)
    start = rival_stock * values.shape[1] + fewest
    add_shifted(later[pad:], rival_pmf[:rival_terms], values.reshape(-1), start, values.shape[1])
    later[:pad] = later[pad]
    clear(expected)
    add_shifted(expected, pmf[:terms], later, terms - 1, 1)
    capped_moment(pmf[:terms], 1, 1.0, sold[:terms])
    for index in range(len(out)):
        out[index] = reply.margins[level] * sold[min(least + index, terms - 1)] + expected[index]
