"""Seasons in which a plan for lots sells single items.

Sales by the lot vary more than sales by the item, which would flatter a plan beside a fixed price.
The rules cannot play these seasons, since a rival's table by the item would be too large.
"""

import numpy as np

from duopoly_env.markets import Market, level_prices, move_times

_SEASONS = 300


def in_lots(stock: int | np.ndarray, lot: float | np.ndarray) -> np.ndarray:
    """The nearest number of lots. It is 0 only if the stock is."""
    return np.maximum(np.rint(stock / lot), np.minimum(stock, 1)).astype(int)


def simulated_profits(
    rules: Market, seat: int, lots: np.ndarray, rates: np.ndarray, tables: list[np.ndarray]
) -> np.ndarray:
    """The mean profit of a plan, and then that of each fixed price.

    Args:
        rules: The market, with its stock in items.
        seat: The firm's seat.
        lots: By seat, the items in a lot.
        rates: By [seat, period, price, rival's level].
        tables: By seat, the plan's levels and the rival's chances.
    """
    rng, prices = np.random.default_rng(0), level_prices(rules)
    shape, lengths = (2, len(prices), _SEASONS), np.diff(move_times(rules))
    stock = np.broadcast_to(np.reshape(rules.opening_stock, (2, 1, 1)), shape).copy()
    levels, chosen, profit = np.zeros(shape, int), np.zeros(shape, int), np.zeros(shape[1:])
    for move, length in enumerate(lengths):
        (period, mover), held = divmod(move, 2), in_lots(stock, lots[:, None, None])
        seen = levels[mover], levels[1 - mover], held[mover], held[1 - mover]
        table = tables[mover][period]
        found = table[tuple(np.minimum(i, n - 1) for i, n in zip(seen, table.shape, strict=False))]
        if mover == seat:
            chosen[mover] = np.arange(len(prices))[:, None]
            chosen[mover, 0] = found[0]
        else:
            chosen[mover] = 1 + (found.cumsum(-1)[..., :-1] < rng.random((_SEASONS, 1))).sum(-1)
        if length:
            levels = chosen * (stock > 0)
            means = rates[np.arange(2)[:, None, None], period, levels - 1, levels[::-1]]
            sales = np.minimum(
                rng.poisson(length * means * levels.astype(bool) * (move > 0)), stock
            )
            worth = rules.discount ** (period if rules.simultaneous else max(move - seat, 0) // 2)
            profit += worth * sales[seat] * (prices[levels[seat]] - rules.cost[seat])
            stock -= sales
            levels *= stock > 0
    profit += rules.discount ** (rules.horizon - 1) * rules.salvage[seat] * stock[seat]
    return profit.mean(axis=1)
