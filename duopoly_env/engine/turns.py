"""One seat's move in a block of markets, a stage at a time.

This takes the steps of `advance`, with the same results. But `advance` takes one market through
all the steps, and this takes all the markets through one step. So the luck and the places in the
tables are worked out in the processor's vector units, and many entries are fetched at once. Most
stages go through every row without a branch, and ignore later what they found for one that waits.
"""

import numpy as np

from duopoly_env.compiling import inlined
from duopoly_env.engine.hints import (
    SCRATCH_LENGTH,
    as_row,
    indices,
    of_seat,
    prefetch,
    scratch,
    with_columns,
)
from duopoly_env.engine.look_ups import (
    level_at,
    mean_at,
    price_luck,
    rate_places,
    rate_rows,
    table_place,
    take_member,
)
from duopoly_env.engine.rules import (
    UNDECIDED,
    is_over,
    keep_accounts,
    may_sell,
    must_be_asked,
    needs_accounts,
    post_price,
    record_move,
    sales_luck,
    sell,
    withdraw_if_sold_out,
)
from duopoly_env.engine.state import Rules, State

_NO_LUCK = -1e300  # at which no mean sells


@inlined
def block_size(rules: Rules) -> int:
    """The most markets in a block."""
    return SCRATCH_LENGTH // len(rules.opening)


@inlined
def block_of(state: State, first: int, size: int) -> State:
    """A view of the block of markets that starts at the row `first`."""
    rows = slice(first, first + size)
    return State(
        state.key[rows],
        state.move[rows],
        state.scenario[rows],
        state.seasons_left[rows],
        state.stock[rows],
        state.level[rows],
        state.sealed[rows],
        state.sold[rows],
        state.reward[rows],
        state.profit[rows],
        state.belief[rows],
        state.history[rows],
        state.sales[rows],
        state.pmf,
    )


@inlined
def with_firms(block: State, firms: int) -> State:
    """The same block, whose number of firms is a constant.

    Each function with a loop needs its own call, since Numba optimises it before it is inlined.
    """
    return State(
        block.key,
        block.move,
        block.scenario,
        block.seasons_left,
        with_columns(block.stock, firms),
        with_columns(block.level, firms),
        with_columns(block.sealed, firms),
        with_columns(block.sold, firms),
        with_columns(block.reward, firms),
        with_columns(block.profit, firms),
        block.belief,
        block.history,
        block.sales,
        block.pmf,
    )


@inlined
def list_flagged(flags: np.ndarray, size: int, rows: np.ndarray) -> np.uintp:
    """Write into `rows` those of the first `size` whose flag is 1, and return how many."""
    count = np.uintp(0)
    for row in range(np.uintp(size)):
        rows[count] = row  # overwritten next, unless the count moves on
        count += flags[row]
    return count


@inlined
def play_turn(rules: Rules, block: State, seat: int, levels: np.ndarray) -> None:
    """Play one interval in each market that waits for `seat`, unless that firm must be asked.

    `levels` has a level or UNDECIDED for each row. Afterwards they are all UNDECIDED.
    """
    firms = len(rules.opening)
    block, plays, accounts = with_firms(block, firms), scratch(np.uint32), scratch(np.uint32)
    if len(rules.tables[seat]):
        _read_table(rules, block, seat, levels)
    any_accounts = np.uint32(0)
    for row in indices(block.key):
        waits = is_over(rules, block, row) | must_be_asked(rules, block, row, seat, levels[row])
        plays[row] = (np.uint32(block.move[row] % firms) == np.uint32(seat)) & (not waits)
        accounts[row] = plays[row] & needs_accounts(rules, block, block.move[row])
        any_accounts |= accounts[row]
        levels[row] *= min(of_seat(block.stock[row], seat, firms), 1)
    for row in indices(block.key):
        if plays[row]:
            post_price(rules, block, row, seat, levels[row])

    _sell_all(rules, block, plays)
    if any_accounts:
        rows = scratch(np.uintp)
        for index in range(list_flagged(accounts, len(block.key), rows)):
            keep_accounts(rules, block, rows[index], block.move[rows[index]])
    if len(block.history):
        for row in indices(block.key):
            if plays[row]:
                record_move(rules, block, row, block.move[row])
    for row in indices(block.key):
        block.move[row], levels[row] = block.move[row] + plays[row], UNDECIDED
    for row in indices(block.key):
        for firm in range(firms):
            withdraw_if_sold_out(block, row, firm)


@inlined
def _read_table(rules: Rules, block: State, seat: int, levels: np.ndarray) -> None:
    """Write the level that a seat's table gives in each row."""
    block, table = with_firms(block, len(rules.opening)), rules.tables[seat]
    places, luck = scratch(np.uint32), scratch(np.float64)
    if seat == rules.mix:
        for row in indices(block.key):
            take_member(rules, block, row)
    if rules.draws[seat]:
        for row in indices(block.key):
            luck[row] = price_luck(block, row)
    if len(rules.strides) == 1 and not rules.draws[seat]:  # the usual case, in the vector units
        for row in indices(block.key):
            places[row] = table_place(rules, block, row, seat, rules.strides[0, seat], 0.0)
    else:
        for row in indices(block.key):
            strides, drawn = rules.strides[block.scenario[row], seat], 0.0
            if rules.draws[seat]:
                drawn = luck[row]
            places[row] = table_place(rules, block, row, seat, strides, drawn)
            prefetch(table, places[row])
    if rules.draws[seat]:
        for row in indices(block.key):
            strides = rules.strides[block.scenario[row], seat]
            levels[row] = level_at(rules, seat, strides, places[row], luck[row])
    else:
        for row in indices(block.key):
            levels[row] = table[places[row]]


@inlined
def _sell_all(rules: Rules, block: State, plays: np.ndarray) -> None:
    """List the firms that may sell something, and then draw the sales of those alone."""
    firms = len(rules.opening)
    block = with_firms(block, firms)
    trend, base = scratch(np.uint32), scratch(np.uint32)  # these are by row · firms + firm
    luck, selling = scratch(np.float64), scratch(np.uint32)
    if len(rules.rate_rows):  # many markets' rates do not fit in the processor's cache
        for row in indices(block.key):
            for firm in range(firms):
                at = np.uintp(row * firms + firm)
                rows = rate_rows(rules, block.scenario[row], block.move[row], firm)
                trend[at], base[at] = rate_places(rules, rows, firm, block.level[row])
                prefetch(rules.rates.base, base[at])
    else:  # the same, which the compiler now gives to the vector units
        for row in indices(block.key):
            for firm in range(firms):
                at = np.uintp(row * firms + firm)
                rows = rate_rows(rules, block.scenario[row], block.move[row], firm)
                trend[at], base[at] = rate_places(rules, rows, firm, block.level[row])
    for row in indices(block.key):
        for firm in range(firms):
            drawn = sales_luck(rules, block.key[row], block.move[row], firm)
            luck[np.uintp(row * firms + firm)] = drawn + _NO_LUCK * (plays[row] == 0)

    count = np.uintp(0)
    for row in indices(block.key):
        for firm in range(firms):
            at = np.uintp(row * firms + firm)
            mean = mean_at(rules, (trend[at], base[at]), firm, block.level[row])
            selling[count] = at  # overwritten next, unless the count moves on
            count += np.uintp(may_sell(mean, luck[at]))
    for index in range(count):
        seller = selling[index]
        row, firm = as_row(seller // firms), seller % firms
        mean = mean_at(rules, (trend[seller], base[seller]), firm, block.level[row])
        sell(rules, block, row, firm, block.move[row], mean, luck[seller])
