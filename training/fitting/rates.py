"""The mean sales that a market would play in each row of a log."""

from typing import NamedTuple

import numpy as np

from duopoly_env.markets import Demand
from training.fitting.sales_log import SalesLog

_BLOCK = 8192  # rows, so that their grids stay in the processor's cache


class Setting(NamedTuple):
    """What a row's rate depends on in a market, besides the demand model."""

    horizon: int
    offsets: tuple[float, ...]
    highest_price: float


def row_times(log: SalesLog, setting: Setting) -> np.ndarray:
    """The time at which each row's rate is taken.

    A market holds the rate of a move's time until the next move. So this is the time of the last
    move, averaged over the row.
    """
    knots = np.array((*setting.offsets, 1))
    areas = np.append(0, np.cumsum(knots[:-1] * np.diff(knots)))
    period, begin = np.divmod(log.start, 1)
    end = np.minimum(begin + log.duration, 1)
    area = np.interp(end, knots, areas) - np.interp(begin, knots, areas)
    return period + area / np.maximum(end - begin, 1e-12)


def multiplier_entries(
    key: str, length: int, log: SalesLog, times: np.ndarray, horizon: int
) -> np.ndarray:
    """Which entry of the list "cycle" or "seasonality" each row takes, at these times."""
    numbered = Demand(kind="").replace(**{key: range(length)})
    return numbered.multipliers(times + log.phase if key == "cycle" else times, horizon).astype(int)


def row_means(demand: Demand, log: SalesLog, times: np.ndarray, setting: Setting) -> np.ndarray:
    """Each row's mean demand, before the model's multipliers.

    A model computes its tables over a grid of prices. Here each row has a grid of its own, along
    a last axis: the firm's price, the rival's, and the market's highest.
    """
    means = np.empty(len(times))
    for first in range(0, len(times), _BLOCK):
        block = slice(first, first + _BLOCK)
        own, rival = log.price[block], log.rival_price[block]
        grid = np.stack([own, rival, np.full_like(own, setting.highest_price)])
        with np.errstate(all="ignore"):  # the entries that are not used may be anything
            trend = demand.trend(times[block] / setting.horizon, own).ravel()
            base = _entry(demand.base(grid, 0)[0], 0, 1)
            own_pull, rival_pull = (demand.pull(grid[:2], 0, firm) for firm in (0, 1))
            odds = np.where(
                own <= rival,
                _entry(rival_pull, 1, 0) - _entry(own_pull, 0, 0),
                _entry(rival_pull, 1, 1) - _entry(own_pull, 0, 1),
            )
            means[block] = trend * base / np.where(rival > 0, 1 + np.exp(odds), 1)
    return means * log.duration


def _entry(table: np.ndarray, first: int, second: int) -> np.ndarray:
    """An entry of each row's table, whose axes may have length one."""
    return table[min(first, table.shape[0] - 1), min(second, table.shape[1] - 1)]
