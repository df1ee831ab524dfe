"""PK's values after the first interval: the rival's reply and all that follows (equation 16).

They depend on neither the beliefs nor the rival's standing price.
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine.sales import sales_law
from duopoly_env.markets.market import Market
from duopoly_env.markets.rates import Rates, level_prices, pair_mean, tabulate
from duopoly_env.solvers.arithmetic import aligned_zeros
from duopoly_env.solvers.exact import equilibrium
from duopoly_env.solvers.lookahead import Lookahead, lookahead


class _Reply(NamedTuple):
    rates: Rates
    move: int  # the rival's
    margins: np.ndarray  # [level]
    levels: np.ndarray  # FK's, by [own level, rival's stock, own stock]
    values: np.ndarray  # FK's at the next own move, by [rival's level, stock, rival's stock]
    weight: float


def anticipate(market: Market, move: int, z: float, spans: list[tuple[int, int]]) -> Lookahead:
    """The lookahead for the true, the believed and the rival's stocks in these closed spans."""
    (period, seat), solved = divmod(move, 2), equilibrium(market)
    reply = _Reply(
        rates=tabulate(market),
        move=move + 1,
        margins=level_prices(market) - market.cost[seat],
        levels=solved.tables[1 - seat][min((move + 1) // 2, market.horizon - 1), 0],
        values=solved.values[seat][period + 1],
        weight=market.discount * z,
    )
    origin = spans[0][0], spans[1][0], spans[2][0]
    sizes, actions = [most - least + 1 for least, most in spans], len(market.prices)
    ahead = aligned_zeros(1, *sizes, actions)
    scratch = np.empty((3, max(market.stock) + 1))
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
    law, rival_law, later, values = scratch[0], scratch[1], scratch[2], reply.values[answer]
    mean = pair_mean(rates, reply.move, 1 - rival, level, answer)
    rival_mean = pair_mean(rates, reply.move, rival, answer, level)
    terms = sales_law(mean, rates.bernoulli, most, law)
    rival_terms = sales_law(rival_mean, rates.bernoulli, rival_stock, rival_law)
    for left in range(max(least - terms + 1, 0), most + 1):
        total = 0.0
        for sales in range(rival_terms):
            total += rival_law[sales] * values[left, rival_stock - sales]
        later[left] = reply.weight * total
    for stock in range(least, most + 1):
        total = 0.0
        for sales in range(terms):
            sold = min(sales, stock)
            total += law[sales] * (reply.margins[level] * sold + later[stock - sold])
        out[stock - least] = total
