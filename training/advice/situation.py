"""What the firm knows of its market, and where in a season it stands."""

from typing import Any, NamedTuple

import numpy as np

from duopoly_env.errors import InputError, whole_number
from duopoly_env.markets import Market, level_prices
from duopoly_env.solvers import check_solvable
from training.fitting import CheckedLog, PeriodNames, Remarks, SalesLog, outline_market
from training.learning import known_rules

_MOST_PRICES = 25  # with more, there would be little room for the stocks


class FirmState(NamedTuple):
    """What the firm sees as it sets a price. The period counts from 0, and 0 is no price."""

    period: int
    stock: int
    price: float
    rival_price: float


class Situation(NamedTuple):
    """The season to advise on.

    Attributes:
        rules: Its market, without the demand.
        state: Where the log has left the firm.
        names: What the log would call its periods.
        elapsed: In a log without seasons, the periods that came before it. Otherwise 0.
    """

    rules: Market
    seat: int
    state: FirmState
    names: PeriodNames
    elapsed: int = 0


def find_situation(
    log: CheckedLog, given: Market | None, seat: int, cycle: int, remarks: Remarks
) -> Situation:
    """The season in progress, or else the next one."""
    rules, whole = given or _rules_of(log, remarks), log.all_rows
    check_solvable(rules, "advice", planes=0, any_moves=True)
    rules = known_rules(rules, seat)
    rows = np.flatnonzero(whole.season_index == log.latest_season)
    last = rows[np.lexsort((rows, whole.start[rows]))[-1]]
    period, prices = int(whole.start[last]) + 1, (whole.price[last], whole.rival_price[last])

    ended = period == rules.horizon
    if log.names.recur or not ended:  # the advice names periods as the log does
        remarks.notes[:] = [note for note in remarks.notes if "the market's period 0" not in note]
    if not np.ptp(whole.season_index) and (given is None or period > rules.horizon):
        if given is None:
            rules = rules.replace(horizon=cycle, stock="unlimited")
        remarks.notes.append(
            f"The log has no seasons, so the plan is for the next {rules.horizon} period(s)."
        )
        if given is None and np.isfinite(whole.stock).any():
            remarks.warnings.append(
                "the log does not show by when its stock must be sold, so the advice takes it to "
                "be unlimited. To make it last, give --market with the horizon and the stock"
            )
        state = FirmState(0, rules.opening_stock[seat], *prices)
        return Situation(rules, seat, state, log.names.after(period), elapsed=period)
    if log.periods > rules.horizon:
        raise InputError(
            f"the log's longest season has {log.periods:,} periods, and the market's horizon is "
            f"{rules.horizon:,}: mend the one or the other"
        )

    stock = 1 if rules.unlimited else _stock_left(whole, rows, last, rules.opening_stock[seat])
    if ended or stock < 1:
        names = log.names if log.names.recur else PeriodNames()
        return Situation(rules, seat, FirmState(0, rules.opening_stock[seat], 0.0, 0.0), names)
    if stock > rules.opening_stock[seat]:
        if given is not None:
            raise InputError(
                f"the log has {stock:,} items left, and the market's stock is only "
                f"{rules.opening_stock[seat]:,}: mend the one or the other"
            )
        rules = rules.replace(stock=stock)
    return Situation(rules, seat, FirmState(period, stock, *prices), log.names)


def _rules_of(log: CheckedLog, remarks: Remarks) -> Market:
    """A log with a row for each period has simultaneous moves. Shorter rows show the delay."""
    rules, rows = outline_market(log, None, _MOST_PRICES).market, log.rows
    opening = rows.duration[(rows.start % 1 == 0) & (rows.start >= 1)]
    if opening.size and (delay := float(np.median(opening))) < 1:
        rules = rules.replace(delay=delay)
    else:
        rules = rules.replace(moves="simultaneous")
    remarks.notes.append(
        "The prices, the horizon and the stock come from the log, and the moves are "
        f"{rules.moves}. To set them yourself, give --market."
    )
    return rules


def _stock_left(log: SalesLog, rows: np.ndarray, last: int, opening: int) -> int:
    known = np.isfinite(log.stock[last])
    return int(log.stock[last] - log.sales[last] if known else opening - log.sales[rows].sum())


def asked_state(situation: Situation, has_rival: bool, **asked: Any) -> FirmState:
    """The log's state, with the entries that the user has given in place of its own."""
    rules, seat, state, names, _ = situation
    asked = {key: value for key, value in asked.items() if value is not None}
    if "period" in asked:
        asked["period"] = names.find(asked["period"], rules.horizon)
    if "stock" in asked:
        if rules.unlimited:
            raise InputError("the stock is unlimited here: leave out --stock, or give --market")
        asked["stock"] = whole_number("stock", asked["stock"], 1, rules.opening_stock[seat])
    for key in asked.keys() & {"price", "rival_price"}:
        if not isinstance(asked[key], int | float | np.number) or not 0 <= asked[key] < np.inf:
            raise InputError(f"{key} must be a number from 0, not {asked[key]!r:.40}")
    if asked.get("period", state.period) != state.period and not situation.elapsed:
        state = FirmState(0, rules.opening_stock[seat], 0.0, 0.0)
        needed = {"stock": not rules.unlimited, "rival_price": has_rival}
        missing = [key for key, need in needed.items() if need and key not in asked]
        if missing and asked["period"]:
            flags = " and ".join(f"--{key.replace('_', '-')}" for key in missing)
            raise InputError(f"that is not the log's next period, so give {flags} too")
    return state._replace(**asked)


def nearest_level(rules: Market, prices: Any) -> Any:
    """The level of the nearest price that the market has, or 0 for no offer."""
    grid = level_prices(rules)[1:]
    return (1 + np.searchsorted((grid[1:] + grid[:-1]) / 2, prices)) * (np.asarray(prices) > 0)
