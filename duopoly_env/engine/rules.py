"""The rules, for any number of firms. Every interface is an adapter over these functions.

Each works on one market, `row`, of a batch. A season's luck is a function of its key, the move and
the firm. So it depends on nothing else in the batch, and different agents can meet the same luck.

The key starts a stream of random numbers. Sales use its entries from 0 up, and mixed prices those
from −3 down. Entry −2 is the next season's key, and entry −1 is left for learners. A second
key, made from the first, draws the market's scenario.

A batch may hold several scenarios, whose rates and tables a `Stack` joins. Each row has the index
of its own.

Simultaneous moves are numbered like alternating ones, but each new price is sealed until the
period's last move publishes them all. Nothing else reads a sealed price, so no firm can see one.
"""

from typing import Any

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine.hints import as_row, clear, of_seat, prefetch, scratch
from duopoly_env.engine.look_ups import (
    level_at,
    market_index,
    mean_in,
    price_luck,
    table_place,
    take_member,
)
from duopoly_env.engine.sales import draw_sales, random_bits, sales_pmf, uniform
from duopoly_env.engine.state import NOBODY, Rules, State

UNDECIDED = 0
_NO_OFFER: Any = np.uint32(0)
_NO_LIMIT = 2**31
_SECOND_KEY = np.uint64(0xD1B54A32D192ED03)


@inlined
def open_season(rules: Rules, state: State, row: int) -> None:
    """Start the market's next season, with new luck."""
    state.key[row] = random_bits(state.key[row], -2)
    state.move[row] = 0
    if state.seasons_left[row] == 0:
        state.scenario[row] = int(uniform(state.key[row] ^ _SECOND_KEY, 0) * len(rules.strides))
        state.seasons_left[row] = rules.keep
    state.seasons_left[row] -= 1
    for firm in range(len(rules.opening)):
        state.stock[row, firm] = rules.opening[firm]
        state.level[row, firm] = 0
        state.sold[row, firm] = state.reward[row, firm] = state.profit[row, firm] = 0.0
        if len(state.belief):
            _set_certain(state.belief[row, firm], rules.opening[firm])
    if len(state.sales):
        clear(state.sales[row])


@inlined
def is_over(rules: Rules, state: State, row: int) -> bool:
    """Whether time is up, or the learner has sold out."""
    firms = len(rules.opening)
    sold_out = (rules.learner > NOBODY) & (of_seat(state.stock[row], rules.learner, firms) == 0)
    return sold_out | (state.move[row] == np.uint32(rules.horizon * firms))


@inlined
def advance(rules: Rules, state: State, index: int, chosen: int) -> None:
    """Post the `chosen` level in a row, unless UNDECIDED, and play until a firm must be asked."""
    firms, mean, luck = len(rules.opening), scratch(np.float64), scratch(np.float64)
    row = as_row(index)
    level: Any = np.uint32(chosen)  # as in `play_turn`
    while not is_over(rules, state, row):
        move, key, seat = state.move[row], state.key[row], state.move[row] % firms
        if must_be_asked(rules, state, row, seat, level):
            return
        if level == UNDECIDED and len(rules.tables[seat]):
            take_member(rules, state, row)
            strides, drawn = rules.strides[state.scenario[row], seat], price_luck(state, row)
            place = table_place(rules, state, row, seat, strides, drawn)
            level = np.uint32(level_at(rules, seat, strides, place, drawn))
        post_price(rules, state, row, seat, level if state.stock[row, seat] else _NO_OFFER)
        level, selling = np.uint32(UNDECIDED), False
        for firm in range(firms):
            mean[firm] = mean_in(rules, state.scenario[row], move, firm, state.level[row])
            luck[firm] = sales_luck(rules, key, move, firm)
            selling |= may_sell(mean[firm], luck[firm])
        if selling:
            for firm in range(firms):
                if may_sell(mean[firm], luck[firm]):
                    sell(rules, state, row, firm, move, mean[firm], luck[firm])
        if needs_accounts(rules, state, move):
            keep_accounts(rules, state, row, move)
        if len(state.history):
            record_move(rules, state, row, move)
        if selling:
            for firm in range(firms):
                withdraw_if_sold_out(state, row, firm)
        state.move[row] = move + 1


@inlined
def must_be_asked(rules: Rules, state: State, row: int, seat: int, level: int) -> bool:
    """Whether the mover needs a price, and neither `level` nor a table gives one."""
    stock = of_seat(state.stock[row], seat, len(rules.opening))
    return bool(stock > 0) & (level == UNDECIDED) & (len(rules.tables[seat]) == 0)


@inlined
def post_price(rules: Rules, state: State, row: int, seat: int, level: int) -> None:
    """Set the mover's level, which must be 0 if it has sold out."""
    if not rules.simultaneous:
        state.level[row, seat] = level
        return
    state.sealed[row, seat] = level
    if seat == len(rules.opening) - 1:
        for firm in range(len(rules.opening)):
            state.level[row, firm] = state.sealed[row, firm]
            withdraw_if_sold_out(state, row, firm)


@inlined
def sales_luck(rules: Rules, key: np.uint64, move: int, firm: int) -> float:
    """The quantile of a firm's sales in the interval after `move`. Expected sales have 1."""
    return max(uniform(key, move * len(rules.opening) + firm), 1.0 if rules.expected else 0.0)


@inlined
def may_sell(mean: float, luck: float) -> bool:
    """False if nothing sells, as in most intervals. It saves an exponential: 1 − Λ ≤ exp(−Λ)."""
    return luck >= 1 - mean


@inlined
def sell(
    rules: Rules, state: State, row: int, firm: int, move: int, mean: float, luck: float
) -> None:
    """Draw a firm's sales in the interval after `move`, and pay for them."""
    firms, sold = len(rules.opening), mean
    market = market_index(rules, state.scenario[row])
    if not rules.expected:
        most = _NO_LIMIT if rules.unlimited else state.stock[row, firm]
        drawn = draw_sales(mean, rules.bernoulli[market], most, luck)
        state.stock[row, firm] -= 0 if rules.unlimited else drawn
        sold = float(drawn)
    state.sold[row, firm] += sold
    if len(state.sales):
        state.sales[row, move, firm] = sold
    margin = rules.prices[state.level[row, firm]] - rules.cost[np.uintp(market * firms + firm)]
    _earn(rules, state, row, firm, sold * margin, max(move - firm, 0) // firms)


@inlined
def _earn(rules: Rules, state: State, row: int, firm: int, money: float, period: int) -> None:
    state.reward[row, firm] += money
    when = market_index(rules, state.scenario[row]) * rules.horizon + period
    state.profit[row, firm] += money * rules.worth[np.uintp(when)]


@inlined
def needs_accounts(rules: Rules, state: State, move: int) -> bool:
    """Whether `keep_accounts` has anything to do after this move."""
    return move >= (0 if len(state.belief) else rules.horizon * len(rules.opening) - 1)


@inlined
def keep_accounts(rules: Rules, state: State, row: int, move: int) -> None:
    """After an interval's sales: update the beliefs, and pay salvage at the end."""
    firms, stock, levels = len(rules.opening), state.stock[row], state.level[row]
    market = market_index(rules, state.scenario[row])
    if len(state.belief) and not rules.unlimited:
        for firm in range(firms):
            mean = mean_in(rules, state.scenario[row], move, firm, levels)
            if mean > 0:
                belief = state.belief[row, firm, : rules.opening[firm] + 1]
                _update_belief(belief, mean, rules.bernoulli[market], stock[firm] == 0, state.pmf)
    if move + 1 == rules.horizon * firms:
        for firm in range(firms):
            salvage = rules.salvage[market * firms + firm]
            _earn(rules, state, row, firm, stock[firm] * salvage, rules.horizon - 1)


@inlined
def record_move(rules: Rules, state: State, row: int, move: int) -> None:
    """After an interval's sales: note the levels and the stocks, and fetch the next period's place.

    The records of many markets do not fit in the processor's cache.
    """
    firms = len(rules.opening)
    start = (np.intp(row) * state.sales.shape[1] + move) * firms
    for firm in range(firms):
        state.history.flat[2 * (start + firm)] = state.level[row, firm]
        state.history.flat[2 * (start + firm) + 1] = state.stock[row, firm]
    prefetch(state.history, 2 * (start + firms * firms))
    prefetch(state.sales, start + firms * firms)


@inlined
def withdraw_if_sold_out(state: State, row: int, firm: int) -> None:
    """A firm has no offer from the end of the interval in which it sells out."""
    state.level[row, firm] *= np.uint32(min(state.stock[row, firm], 1))  # without a branch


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
    clear(belief)
    belief[stock] = 1.0
