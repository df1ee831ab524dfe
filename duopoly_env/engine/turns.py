"""One seat's move in a block of markets, a stage at a time.

This takes the steps of `advance`, with the same results. But `advance` takes one market through
all the steps, and this takes all the markets through one step. So the luck is hashed in the
processor's vector units, and the sales are listed without a branch, which would often guess wrong.
"""

import numpy as np

from duopoly_env.compiling import inlined
from duopoly_env.engine.hints import SCRATCH_LENGTH, indices, scratch, with_columns
from duopoly_env.engine.rules import (
    UNDECIDED,
    Rules,
    State,
    is_over,
    keep_accounts,
    may_sell,
    needs_accounts,
    post_price,
    rates_of,
    sales_luck,
    sell,
    withdraw_if_sold_out,
)
from duopoly_env.markets import mean_sales

_NOT_PLAYING = -1.0  # a mean at which no luck sells


@inlined
def block_size(rules: Rules) -> int:
    """The most markets in a block."""
    return SCRATCH_LENGTH // len(rules.opening)


@inlined
def block_of(rules: Rules, state: State, first: int) -> State:
    """A view of the block of markets that starts at the row `first`."""
    firms, last = len(rules.opening), first + block_size(rules)
    return State(
        state.key[first:last],
        state.move[first:last],
        state.scenario[first:last],
        state.seasons_left[first:last],
        with_columns(state.stock[first:last], firms),
        with_columns(state.level[first:last], firms),
        with_columns(state.sealed[first:last], firms),
        with_columns(state.sold[first:last], firms),
        with_columns(state.reward[first:last], firms),
        with_columns(state.profit[first:last], firms),
        state.belief[first:last],
        state.history[first:last],
        state.sales[first:last],
        state.pmf,
    )


@inlined
def play_turn(rules: Rules, block: State, seat: int, levels: np.ndarray) -> None:
    """Play one interval in each market that waits for `seat`, unless that firm must be asked.

    `levels` has a level or UNDECIDED for each row. Afterwards they are all UNDECIDED.
    """
    firms = len(rules.opening)
    mean, luck = scratch(np.float64), scratch(np.float64)  # by place: row · firms + firm
    for row in indices(block.key):
        for firm in range(firms):
            place = np.uintp(row * firms + firm)
            luck[place] = sales_luck(rules, block.key[row], block.move[row], firm)
            mean[place] = _NOT_PLAYING

    accounted_rows, accounts = scratch(np.uint32), np.uintp(0)
    for row in indices(block.key):
        move = block.move[row]
        if move % firms != seat or is_over(rules, block, row):
            continue
        if not post_price(rules, block, row, seat, levels[row]):
            continue
        rates = rates_of(rules, block, row)
        for firm in range(firms):
            place = np.uintp(row * firms + firm)
            mean[place] = mean_sales(rates, move, firm, block.level[row], firms)
        if needs_accounts(rules, block, move):
            accounted_rows[accounts] = row
            accounts += np.uintp(1)
        block.move[row] = move + 1
    levels[:] = UNDECIDED

    _sell_all(rules, block, mean[: len(block.key) * firms], luck)
    for index in range(accounts):
        keep_accounts(rules, block, accounted_rows[index], block.move[accounted_rows[index]] - 1)
    for row in indices(block.key):
        for firm in range(firms):
            withdraw_if_sold_out(block, row, firm)


@inlined
def _sell_all(rules: Rules, block: State, mean: np.ndarray, luck: np.ndarray) -> None:
    """List the places where something may sell, and then draw the sales of those alone."""
    firms, selling, count = len(rules.opening), scratch(np.uint32), np.uintp(0)
    for place in indices(mean):
        selling[count] = place  # overwritten next, unless the count moves on
        count += np.uintp(may_sell(mean[place], luck[place]))
    for index in range(count):
        at = selling[index]
        row, firm = at // firms, at % firms
        sell(rules, block, row, firm, block.move[row] - 1, mean[at], luck[at])
