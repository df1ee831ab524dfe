"""What the rules read from the rates and the price tables of a row's scenario.

Each look-up has two halves, which find a place in a flat array and then read it. `play_turn` takes
all its rows through one half before the other, and `advance` takes one row through both.
"""

import numpy as np

from duopoly_env.compiling import inlined
from duopoly_env.engine.hints import of_seat, with_columns
from duopoly_env.engine.sales import uniform
from duopoly_env.engine.state import Rules, State
from duopoly_env.engine.tables import AXES, column_of, draw_level
from duopoly_env.markets import cheapest_rival, crowding

Pair = tuple[np.uint32, np.uint32]  # for the trend, and for the base
_START, _MIXED = AXES, AXES + 1  # after a table's strides: its place, and if it is an alias table


@inlined
def market_index(rules: Rules, scenario: int) -> np.uint32:
    """A scenario's place on the axis `market`."""
    return np.uint32(min(np.uintp(scenario), np.uintp(len(rules.bernoulli) - 1)))


@inlined
def mean_in(rules: Rules, scenario: int, move: int, firm: int, levels: np.ndarray) -> float:
    """`mean_sales` in a scenario."""
    rows = rate_rows(rules, scenario, move, firm)
    return mean_at(rules, rate_places(rules, rows, firm, levels), firm, levels)


@inlined
def rate_rows(rules: Rules, scenario: int, move: int, firm: int) -> Pair:
    """The rows that hold for a firm in an interval, with the axes [move, firm] counted as one."""
    firms = len(rules.opening)
    row, last = (
        np.uint32(move * firms + firm),
        np.uint32((len(rules.rates.base) - 1) * firms + firm),
    )
    if len(rules.rate_rows):
        rows = with_columns(rules.rate_rows[scenario], 2)
        return rows[row, 0], rows[row, 1]
    return row, min(row, last)


@inlined
def rate_places(rules: Rules, rows: Pair, firm: int, levels: np.ndarray) -> Pair:
    """Where the two factors of `pair_mean` stand."""
    count, rival = len(rules.prices), cheapest_rival(levels, firm, len(rules.opening))
    base = (rows[1] * count + levels[firm]) * count + rival
    return np.uint32(rows[0] * count + levels[firm]), np.uint32(base)


@inlined
def mean_at(rules: Rules, places: Pair, firm: int, levels: np.ndarray) -> float:
    """A firm's mean sales in an interval, from its `rate_places`."""
    rates, firms = rules.rates, len(rules.opening)
    mean = rates.trend.flat[int(places[0])] * rates.base.flat[int(places[1])]
    return mean / crowding(rates, firm, levels, firms) if firms > 2 and mean > 0 else mean


@inlined
def take_member(rules: Rules, state: State, row: int) -> None:
    """If the next move is a mix's first, let its next member play this season."""
    if state.move[row] == rules.mix:
        rules.members[0] += 1
        state.scenario[row] = rules.members[rules.members[0]]


@inlined
def price_luck(state: State, row: int) -> float:
    """The random number from which a table draws the next move's price."""
    return uniform(state.key[row], -3 - state.move[row])


@inlined
def table_place(
    rules: Rules, state: State, row: int, seat: int, strides: np.ndarray, luck: float
) -> np.uint32:
    """Where a seat's table has its move. Out of turn, that is still within the table."""
    firms, levels, stock = len(rules.opening), state.level[row], state.stock[row]
    rival = of_seat(levels, 1 - seat, firms) if firms == 2 else cheapest_rival(levels, seat, firms)
    place = strides[_START] + min(state.move[row] // firms, rules.horizon - 1) * strides[0]
    place += of_seat(levels, seat, firms) * strides[1] + rival * strides[2]
    place += of_seat(stock, seat, firms) * strides[3]
    place += of_seat(stock, (seat + 1) % firms, firms) * strides[4]
    return np.uint32(place + strides[_MIXED] * column_of(len(rules.prices) - 1, luck))


@inlined
def level_at(rules: Rules, seat: int, strides: np.ndarray, place: np.uint32, luck: float) -> int:
    """The level that a seat's table gives at a `table_place`, or draws."""
    return draw_level(rules.tables[seat], int(place), strides[_MIXED], len(rules.prices) - 1, luck)
