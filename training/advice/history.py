"""A log as the seasons that the learner's estimate of the replies takes."""

import numpy as np

from duopoly_env.markets import Market
from training.advice.situation import nearest_level
from training.fitting import SalesLog, sum_before
from training.learning import FirmRecord


def with_stock(log: SalesLog, opening: int) -> SalesLog:
    """A log without stock, with what a season's opening stock leaves, if no season sold more."""
    if np.isfinite(log.stock).any() or np.bincount(log.season_index, log.sales).max() > opening:
        return log
    order, stock = np.argsort(log.start, kind="stable"), np.empty(len(log.sales))
    stock[order] = opening - sum_before(log.sales[order], log.season_index[order])
    return log._replace(stock=stock).take(stock > 0)


def firm_record(log: SalesLog, rules: Market, seat: int, lot: float) -> FirmRecord:
    """The log by season and period, at the prices of `rules`, whose stock is in lots of `lot`."""
    log = log.take(np.lexsort((log.start, log.season_index)))
    season, period = np.unique(log.season_index, return_inverse=True)[1], log.start.astype(int)
    same = (np.diff(season) == 0) & (np.diff(period) == 0)
    if seat and not rules.simultaneous and np.diff(log.price)[same].any():
        period = (period - np.append(same, False)).clip(0)  # seat 1's period begins with its move
    shape = season[-1] + 1, rules.horizon
    cells, first = np.unique(np.ravel_multi_index((season, period), shape), return_index=True)
    last = np.append(first[1:], len(period)) - 1

    def table(column: np.ndarray) -> np.ndarray:
        found = np.zeros(shape, np.int32)
        found.flat[cells] = column
        return found

    def lots(items: np.ndarray) -> np.ndarray:
        return table(np.ceil(items / lot - 1e-9).clip(0, rules.opening_stock[seat]))

    stock, left = lots(log.stock[first]), lots(log.stock[last] - log.sales[last])
    rival = nearest_level(rules, log.rival_price)
    opening, closing = table(rival[first]), table(rival[last])
    # A rival that comes back had not sold out, so its price is only missing there.
    returns = np.maximum.accumulate(closing[:, ::-1], axis=1)[:, ::-1] > 0
    level = table(nearest_level(rules, log.price[first]) * np.isfinite(log.stock[first]))
    level *= (opening > 0) | ~returns
    following = np.where(_shifted(level, -1) > 0, _shifted(opening, -1), closing)
    if rules.simultaneous:
        before, after = _shifted(opening, 1), opening * (following > 0)
    else:
        before, after = opening, following
        if not seat:  # it saw no offer at its first move
            before[:, 0] = 0
    return FirmRecord(*(each * (level > 0) for each in (stock, level, stock - left, before, after)))


def _shifted(table: np.ndarray, periods: int) -> np.ndarray:
    """Each entry moves one period later or earlier, and a 0 fills the end that is left."""
    return np.roll(np.pad(table, [(0, 0), (0, 1)]), periods, axis=1)[:, :-1]
