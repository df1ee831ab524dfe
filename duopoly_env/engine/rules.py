"""The rules, for any number of firms. Every interface is an adapter over these functions.

Each works on one market, `row`, of a batch. A season's luck is a function of its key, the move and
the firm. So it depends on nothing else in the batch, and different agents can meet the same luck.

The key starts a stream of random numbers. Sales use its entries from 0 up, and mixed prices those
from −3 down. Entry −2 is the next season's key, and entry −1 is left for learners. A second
key, made from the first, draws the market's scenario.

A batch may hold several scenarios, with their rates and tables end to end: see `Stack`. Each row
has the index of its own.

Simultaneous moves are numbered like alternating ones, but each new price is sealed until the
period's last move publishes them all. Nothing else reads a sealed price, so no firm can see one.
"""

from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine.hints import scratch, window
from duopoly_env.engine.sales import draw_sales, random_bits, sales_pmf, uniform
from duopoly_env.engine.tables import AXES, draw_level
from duopoly_env.markets import Rates, cheapest_rival, mean_sales

NOBODY = -1
UNDECIDED = 0
AT_RANDOM = -1
"""In a price table, in place of a level: draw one uniformly."""
_NO_LIMIT = 2**31
_START, _MIXED = AXES, AXES + 1  # after a table's strides: its place, and if it is an alias table
_SECOND_KEY = np.uint64(0xD1B54A32D192ED03)


class Rules(NamedTuple):
    """What all rows share. The tuples make the number of firms known to the compiler.

    The axis `market` has an entry for each scenario, or only one if they all have the same market.
    """

    rates: Rates
    spans: np.ndarray  # [market, (start of its trend, start and length of its base, bernoulli)]
    horizon: int
    opening: tuple[int, ...]
    unlimited: bool  # whether sales leave the counted stock as it is
    expected: bool  # whether sales are exactly their mean
    simultaneous: bool  # whether new prices are sealed until all firms have moved
    cost: np.ndarray  # [market · firms + firm]
    salvage: np.ndarray  # likewise
    worth: np.ndarray  # [market · horizon + period]: the discount so far
    prices: np.ndarray  # [level]
    tables: tuple[np.ndarray, ...]  # [seat]: its price tables, flat; empty if it must be asked
    strides: np.ndarray  # [scenario, seat, axis of its table]: 0 for one that does not matter
    learner: int  # the seat whose sell-out ends a season early, or NOBODY
    keep: int  # for how many seasons a row keeps its scenario
    mix: int  # the seat whose first move of a season takes the next of `members`, or NOBODY
    members: np.ndarray  # how many have been taken, and then scenarios that were drawn ahead


class State(NamedTuple):
    """A batch of seasons under way. The beliefs and the records have no rows unless needed."""

    key: np.ndarray  # [row]
    move: np.ndarray  # [row]: the next one
    scenario: np.ndarray  # [row]
    seasons_left: np.ndarray  # [row]: those after this one in which it keeps its scenario
    stock: np.ndarray  # [row, firm]
    level: np.ndarray  # [row, firm]: public
    sealed: np.ndarray  # [row, firm]: with simultaneous moves, the level that it last chose
    sold: np.ndarray  # [row, firm]: over the season so far
    reward: np.ndarray  # [row, firm]: undiscounted profit that has not been collected
    profit: np.ndarray  # [row, firm]: discounted, over the season so far
    belief: np.ndarray  # [row, firm, stock]: public
    history: np.ndarray  # [row, move, firm, (level in the interval, stock after it)]
    sales: np.ndarray  # [row, move, firm]: recorded with the history
    pmf: np.ndarray  # scratch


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
        state.sales[row] = 0.0


@inlined
def _market(rules: Rules, state: State, row: int) -> int:
    return int(np.intp(min(np.uintp(state.scenario[row]), np.uintp(len(rules.spans) - 1))))


@inlined
def rates_of(rules: Rules, state: State, row: int) -> Rates:
    """The rates of a row's scenario."""
    span = rules.spans[np.uintp(_market(rules, state, row))]
    moves = (rules.horizon + 1) * len(rules.opening)
    trend, base = rules.rates.trend, rules.rates.base
    pull = rules.rates.pull  # only an oligopoly reads it, and that has one market
    return Rates(window(trend, span[0], moves), window(base, span[1], span[2]), pull, span[3] > 0)


@inlined
def is_over(rules: Rules, state: State, row: int) -> bool:
    """Whether time is up, or the learner has sold out."""
    if state.move[row] == rules.horizon * len(rules.opening):
        return True
    return rules.learner > NOBODY and state.stock[row, rules.learner] == 0


@inlined
def advance(rules: Rules, state: State, row: int, level: int) -> None:
    """Post the mover's `level`, unless UNDECIDED, and play on until a firm must be asked."""
    firms, mean, luck = len(rules.opening), scratch(np.float64), scratch(np.float64)
    while not is_over(rules, state, row):
        move, key = state.move[row], state.key[row]
        if not post_price(rules, state, row, move % firms, level):
            return
        level, selling, rates = UNDECIDED, False, rates_of(rules, state, row)
        for firm in range(firms):
            mean[firm] = mean_sales(rates, move, firm, state.level[row], firms)
            luck[firm] = sales_luck(rules, key, move, firm)
            selling |= may_sell(mean[firm], luck[firm])
        if selling:
            for firm in range(firms):
                if may_sell(mean[firm], luck[firm]):
                    sell(rules, state, row, firm, move, mean[firm], luck[firm])
        if needs_accounts(rules, state, move):
            keep_accounts(rules, state, row, move)
        if selling:
            for firm in range(firms):
                withdraw_if_sold_out(state, row, firm)
        state.move[row] = move + 1


@inlined
def post_price(rules: Rules, state: State, row: int, seat: int, level: int) -> bool:
    """Set the mover's price to `level`, or else by its table. Returns False if it must be asked."""
    if state.stock[row, seat] > 0:
        if level == UNDECIDED:
            if len(rules.tables[seat]) == 0:
                return False
            if state.move[row] == rules.mix:
                rules.members[0] += 1
                state.scenario[row] = rules.members[rules.members[0]]
            level = table_level(rules, state, row, seat)
        if rules.simultaneous:
            state.sealed[row, seat] = level
        else:
            state.level[row, seat] = level
    if rules.simultaneous and seat == len(rules.opening) - 1:
        for firm in range(len(rules.opening)):
            state.level[row, firm] = state.sealed[row, firm]
            withdraw_if_sold_out(state, row, firm)
    return True


@inlined
def table_level(rules: Rules, state: State, row: int, seat: int) -> int:
    """The level that the mover's table gives, or draws."""
    firms, move = len(rules.opening), state.move[row]
    strides = rules.strides[state.scenario[row], seat]
    place = strides[_START] + move // firms * strides[0] + state.level[row, seat] * strides[1]
    place += cheapest_rival(state.level[row], seat, firms) * strides[2]
    place += state.stock[row, seat] * strides[3] + state.stock[row, (seat + 1) % firms] * strides[4]
    level = rules.tables[seat][np.uintp(place)]
    if level != AT_RANDOM and not strides[_MIXED]:
        return level
    luck = uniform(state.key[row], -3 - move)
    if strides[_MIXED]:
        return draw_level(rules.tables[seat], place, len(rules.prices) - 1, luck)
    return 1 + int(luck * (len(rules.prices) - 1))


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
    if not rules.expected:
        most = _NO_LIMIT if rules.unlimited else state.stock[row, firm]
        drawn = draw_sales(mean, rates_of(rules, state, row).bernoulli, most, luck)
        state.stock[row, firm] -= 0 if rules.unlimited else drawn
        sold = float(drawn)
    state.sold[row, firm] += sold
    if len(state.sales):
        state.sales[row, move, firm] = sold
    cost = rules.cost[np.uintp(_market(rules, state, row) * firms + firm)]
    margin = rules.prices[state.level[row, firm]] - cost
    _earn(rules, state, row, firm, sold * margin, max(move - firm, 0) // firms)


@inlined
def _earn(rules: Rules, state: State, row: int, firm: int, money: float, period: int) -> None:
    state.reward[row, firm] += money
    when = _market(rules, state, row) * rules.horizon + period
    state.profit[row, firm] += money * rules.worth[np.uintp(when)]


@inlined
def needs_accounts(rules: Rules, state: State, move: int) -> bool:
    """Whether `keep_accounts` has anything to do after this move."""
    always = len(state.belief) + len(state.history) > 0
    return move >= (0 if always else rules.horizon * len(rules.opening) - 1)


@inlined
def keep_accounts(rules: Rules, state: State, row: int, move: int) -> None:
    """After an interval's sales: update the beliefs and the record, and pay salvage at the end."""
    firms, stock, levels = len(rules.opening), state.stock[row], state.level[row]
    rates = rates_of(rules, state, row)
    for firm in range(firms):
        if len(state.belief) and not rules.unlimited:
            mean = mean_sales(rates, move, firm, levels, firms)
            if mean > 0:
                belief = state.belief[row, firm, : rules.opening[firm] + 1]
                _update_belief(belief, mean, rates.bernoulli, stock[firm] == 0, state.pmf)
        if len(state.history):
            state.history[row, move, firm, 0] = levels[firm]
            state.history[row, move, firm, 1] = stock[firm]
        if move + 1 == rules.horizon * firms:
            salvage = rules.salvage[_market(rules, state, row) * firms + firm]
            _earn(rules, state, row, firm, stock[firm] * salvage, rules.horizon - 1)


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
    belief[:] = 0.0
    belief[stock] = 1.0
