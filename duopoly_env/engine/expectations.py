"""A batch's recorded sales, beside what was expected of them.

An interval's mean is the expectation at its start, given the prices and the firm's stock. So the
sales less their mean have mean zero, whatever the firms do.
"""

import numpy as np

from duopoly_env.compiling import kernel
from duopoly_env.engine.batch import Batch
from duopoly_env.engine.hints import SCRATCH_LENGTH, clear, indices, scratch, with_columns
from duopoly_env.engine.look_ups import market_index, mean_in
from duopoly_env.engine.sales import sales_pmf
from duopoly_env.engine.state import NOBODY, Rules, State

_TERMS = 15  # of a Poisson distribution whose mean is at most 1, which leave out less than 1e-13


def recorded_sales(
    batch: Batch, first: np.ndarray, end: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By [row, firm]: the sales and their mean, from each row's move `first` until before `end`.

    They also end with the interval in which the learner, if there is one, sells out.
    """
    sales, means = np.empty_like(batch.state.sold), np.empty_like(batch.state.sold)
    first, end = np.ascontiguousarray(first, np.uint32), np.ascontiguousarray(end, np.uint32)
    batch.call(_add_sales, first, end, sales, means)
    return sales, means


def unexpected_sales(batch: Batch, moves: np.ndarray) -> np.ndarray:
    """By [row, firm]: the sales less their expectation, in the learner's step from `moves`."""
    sales, means = recorded_sales(
        batch, moves, np.minimum(moves + batch.market.firms, batch.state.move)
    )
    return sales - means


@kernel
def _add_sales(
    rules: Rules,
    state: State,
    first: np.ndarray,
    end: np.ndarray,
    sales: np.ndarray,
    means: np.ndarray,
) -> None:
    """Small Poisson means, which are most, are listed and then cut off at the stock together."""
    firms, count, levels = len(rules.opening), np.uintp(0), scratch(np.uint32)
    sales, means = with_columns(sales, firms), with_columns(means, firms)
    places, small, stocks = scratch(np.uintp), scratch(np.float64), scratch(np.float64)
    clear(sales)
    clear(means)
    for row in indices(state.key):
        scenario, recorded = state.scenario[row], with_columns(state.sales[row], firms)
        uncut = rules.unlimited or rules.bernoulli[market_index(rules, scenario)]
        for move in range(np.uintp(first[row]), np.uintp(end[row])):
            record = with_columns(state.history[row, move], 2)
            for firm in range(firms):
                levels[firm] = record[firm, 0]
            for firm in range(firms):
                sales[row, firm] += recorded[move, firm]
                mean = mean_in(rules, scenario, np.uint32(move), firm, levels)  # type: ignore[arg-type]
                stock = record[firm, 1] + recorded[move, firm]
                if uncut:
                    means[row, firm] += mean
                elif mean > 1:
                    for items in range(sales_pmf(mean, False, int(stock), state.pmf)):
                        means[row, firm] += items * state.pmf[items]
                else:
                    places[count], small[count], stocks[count] = row * firms + firm, mean, stock
                    count += np.uintp(1)
            if count + firms > SCRATCH_LENGTH:
                _add_cut_off(places[:count], small, stocks, means)
                count = np.uintp(0)
            if rules.learner > NOBODY and record[np.uintp(rules.learner), 1] == 0:
                break
    _add_cut_off(places[:count], small, stocks, means)


@kernel
def _add_cut_off(
    places: np.ndarray, small: np.ndarray, stocks: np.ndarray, means: np.ndarray
) -> None:
    """Add E[min(X, stock)] = Σ min(k, stock) · Λᵏ/k! ÷ Σ Λᵏ/k!, with both sums by Horner's rule."""
    for index in indices(places):
        sold = total = 0.0
        for items in range(_TERMS, 0, -1):
            ratio = small[index] * (1 / items)
            sold = (sold + min(items, stocks[index])) * ratio
            total = (total + 1) * ratio
        small[index] = sold / (total + 1)
    for index in indices(places):
        means.flat[places[index]] += small[index]
