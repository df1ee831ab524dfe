"""The prices of a fitted market, which cover those that both firms asked."""

import numpy as np

from training.fitting.sales_log import SalesLog

_FINEST_GAP = 2e-6  # of the highest price
_NEAR = 0.025  # of a price, to the grid's nearest
_STRAYS = 0.005  # the share of all prices that may lie beyond the steps over the firm's own


def price_grid(log: SalesLog, most: int) -> tuple[list[float], str]:
    """The grid, and a sentence on where it comes from."""
    asked = np.append(log.price, log.rival_price[log.rival_price > 0])
    grid = np.unique(asked)
    source = "The prices come from the log: they are all that either firm asked."
    if len(grid) > most:
        source = f"The prices come from the log: round steps that span its {len(grid):,} prices."
        own = log.price if np.ptp(log.price) else asked
        step = _round_step(np.ptp(own) / (most - 3))
        steps = np.arange(np.ceil(own.min() / step), np.floor(own.max() / step) + 1) * step
        grid = np.unique([grid[0], *steps, grid[-1]])
        if np.mean(distance(asked, grid) > np.maximum(_NEAR * asked, step)) > _STRAYS:
            grid = np.unique(
                [grid[0], *_steps_by_part(asked, own, most).clip(*grid[[0, -1]]), grid[-1]]
            )
    distinct = np.append(np.diff(grid) > _FINEST_GAP * grid[-1], True)
    kept = grid[distinct & (grid > _FINEST_GAP * grid[-1])]
    return [float(f"{price:.10g}") for price in kept], source


def distance(prices: np.ndarray, others: np.ndarray) -> np.ndarray:
    """From each price to the nearest of the others, which are sorted."""
    above = np.searchsorted(others, prices).clip(max=len(others) - 1)
    return np.minimum(abs(others[above] - prices), abs(others[(above - 1).clip(0)] - prices))


def _steps_by_part(asked: np.ndarray, own: np.ndarray, most: int) -> np.ndarray:
    """Steps of their own below, among and above the firm's prices, and only where some were asked.

    The parts get the steps in equal shares, except that one with few prices gets fewer.
    """
    side = (asked > own.max()).astype(int) - (asked < own.min())
    parts = sorted((np.unique(asked[side == each]) for each in np.unique(side)), key=len)
    grid: list[float] = []
    for number, part in enumerate(parts):
        share = (most - 2 - len(grid)) // (len(parts) - number)
        steps, step = part, _round_step(_NEAR / 10 * part[0])
        while len(steps) > share:
            steps, step = np.unique((part / step).round()) * step, _round_step(1.1 * step)
        grid += steps.tolist()
    return np.array(grid)


def _round_step(least: float) -> float:
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 2.5, 5, 10])
    return steps[steps >= least][0]
