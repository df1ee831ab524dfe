"""The rules, for any number of firms. Every interface is an adapter over these functions.

Each works on one market, `row`, of a batch. A season's luck is a function of its key, the move and
the firm. So it depends on nothing else in the batch, and different agents can meet the same luck.
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine.sales import draw_sales, random_bits, sales_pmf, uniform
from duopoly_env.markets import Rates, cheapest_rival, mean_sales

NOBODY = -1
UNDECIDED = 0
AT_RANDOM = -1
"""In a price table, in place of a level: draw one uniformly."""


class Rules(NamedTuple):
    """What never changes. The tuples make the number of firms known to the compiler."""

    rates: Rates
    horizon: int
    opening: tuple[int, ...]
    cost: tuple[float, ...]
    worth: np.ndarray  # [period]: the discount so far
    prices: np.ndarray  # [level]
    tables: tuple[np.ndarray, ...]  # [seat]: its price table, flat; empty if it must be asked
    strides: np.ndarray  # [seat, axis of its table]: 0 for an axis that does not matter
    learner: int  # the seat whose sell-out ends a season early, or NOBODY


class State(NamedTuple):
    """A batch of seasons under way. `belief` and `history` have no rows unless they are needed."""

    key: np.ndarray  # [row]
    move: np.ndarray  # [row]: the next one
    stock: np.ndarray  # [row, firm]
    level: np.ndarray  # [row, firm]
    reward: np.ndarray  # [row, firm]: undiscounted profit that has not been collected
    profit: np.ndarray  # [row, firm]: discounted, over the season so far
    belief: np.ndarray  # [row, firm, stock]: public
    history: np.ndarray  # [row, move, firm, (level in the interval, stock after it)]
    pmf: np.ndarray  # scratch


@inlined
def open_season(rules: Rules, state: State, row: int) -> None:
    """Start the market's next season, with new luck."""
    state.key[row] = random_bits(state.key[row], -2)
    state.move[row] = 0
    for firm in range(len(rules.opening)):
        state.stock[row, firm] = rules.opening[firm]
        state.level[row, firm] = 0
        state.reward[row, firm] = state.profit[row, firm] = 0.0
        if len(state.belief):
            _set_certain(state.belief[row, firm], rules.opening[firm])


@inlined
def is_over(rules: Rules, state: State, row: int) -> bool:
    """Whether time is up, or the learner has sold out."""
    if state.move[row] == rules.horizon * len(rules.opening):
        return True
    return rules.learner != NOBODY and state.stock[row, rules.learner] == 0


@inlined
def advance(rules: Rules, state: State, row: int, level: int) -> None:
    """Post the mover's `level`, unless UNDECIDED, and play on until a firm must be asked."""
    while not is_over(rules, state, row):
        seat = state.move[row] % len(rules.opening)
        if state.stock[row, seat] > 0:
            if level == UNDECIDED:
                if len(rules.tables[seat]) == 0:
                    return
                level = _table_level(rules, state, row, seat)
            state.level[row, seat] = level
        level = UNDECIDED
        _trade(rules, state, row)


@inlined
def _table_level(rules: Rules, state: State, row: int, seat: int) -> int:
    firms, strides, move = len(rules.opening), rules.strides[seat], state.move[row]
    place = move // firms * strides[0] + state.level[row, seat] * strides[1]
    place += cheapest_rival(state.level[row], seat, firms) * strides[2]
    place += state.stock[row, seat] * strides[3] + state.stock[row, (seat + 1) % firms] * strides[4]
    level = rules.tables[seat][np.uintp(place)]
    if level == AT_RANDOM:  # sales use the stream from entry 0 up, and these draws from −3 down
        return 1 + int(uniform(state.key[row], -3 - move) * (len(rules.prices) - 1))
    return level


@inlined
def _trade(rules: Rules, state: State, row: int) -> None:
    """Play one interval: all firms sell at the standing prices, then the sold-out withdraw."""
    firms, move, key = len(rules.opening), state.move[row], state.key[row]
    stock, levels, eventful = state.stock[row], state.level[row], False
    for firm in range(firms):
        mean = mean_sales(rules.rates, move, firm, levels, firms)
        luck = uniform(key, move * firms + firm)
        if luck >= 1 - mean:  # else nothing sells, as in most intervals: 1 − Λ ≤ exp(−Λ)
            sold = draw_sales(mean, rules.rates.bernoulli, stock[firm], luck)
            earned = sold * (rules.prices[levels[firm]] - rules.cost[firm])
            state.reward[row, firm] += earned
            state.profit[row, firm] += earned * rules.worth[(move - firm) // firms]
            stock[firm] -= sold
            eventful |= stock[firm] == 0
    if eventful or len(state.belief) or len(state.history):
        _close_interval(rules, state, row)
    state.move[row] = move + 1


@inlined
def _close_interval(rules: Rules, state: State, row: int) -> None:
    firms, move = len(rules.opening), state.move[row]
    stock, levels = state.stock[row], state.level[row]
    for firm in range(firms):
        mean = mean_sales(rules.rates, move, firm, levels, firms)
        if len(state.belief) and mean > 0:
            belief = state.belief[row, firm, : rules.opening[firm] + 1]
            _update_belief(belief, mean, rules.rates.bernoulli, stock[firm] == 0, state.pmf)
    for firm in range(firms):
        if len(state.history):
            state.history[row, move, firm, 0] = levels[firm]
            state.history[row, move, firm, 1] = stock[firm]
        if stock[firm] == 0:
            levels[firm] = 0


@kernel
def _update_belief(
    belief: np.ndarray, mean: float, bernoulli: bool, sold_out: bool, pmf: np.ndarray
) -> None:
    """Equations 12 and 13, conditioned on the one public fact: whether the firm sold out."""
    if sold_out:
        _set_certain(belief, 0)
        return
    terms, total = sales_pmf(mean, bernoulli, len(belief) - 1, pmf), 0.0
    for stock in range(1, len(belief)):
        chance, before = 0.0, belief[stock:]
        for sold in range(min(terms, len(before))):
            chance += pmf[sold] * before[sold]
        belief[stock] = chance
        total += chance
    if total < 1e-300:  # a sell-out was all but certain, so one item is the likeliest rest
        _set_certain(belief, 1)
        return
    for stock in range(len(belief)):
        belief[stock] /= total


@inlined
def _set_certain(belief: np.ndarray, stock: int) -> None:
    belief[:] = 0.0
    belief[stock] = 1.0
