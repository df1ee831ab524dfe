"""The interval after a move: what the firms sell in it, and where the values after it are kept.

Here firm 0 is the mover and firm 1 its rival. A *plane* holds a number for each pair of stocks,
with the mover's stock as the row. The steps work on one *strip* of a plane at a time: the `ROWS`
rows from `top` down. A strip may overhang its plane, and what is found there is never used.
"""

import math
from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import sales_pmf
from duopoly_env.markets import Market, Rates, level_prices, pair_mean, tabulate
from duopoly_env.solvers.arithmetic import aligned_zeros, capped_moment
from duopoly_env.solvers.limits import most_sales
from duopoly_env.solvers.tiles import COLUMNS, ROWS, check_tiles, whole_tiles

PROFIT, SQUARE, LEFTOVER = range(3)
"""The measures: expectations of the profit to come, of its square, and of the final stock."""


class Interval(NamedTuple):
    """One move's interval."""

    rates: Rates
    move: int
    stocks: tuple[int, int]  # [firm]: the opening stocks
    margins: np.ndarray  # [firm, level]
    pad: int  # the most by which a stock can fall
    unlimited: bool  # sales then earn money, and the stock stays as it is
    lucky: bool  # whether sales are drawn, and not just their mean


class Planes(NamedTuple):
    """Numbers for the moment after an interval.

    Each plane has `pad` more rows before stock zero, for sales beyond the mover's stock.
    """

    flat: np.ndarray  # [firm, measure, rival's level or 1, mover's level, row, column]
    strides: tuple[int, int, int, int, int]  # of all but the last axis; 0 if its length is 1
    origin: int  # where the first plane has both stocks at zero


class Sales(NamedTuple):
    """An interval's sales at one level of the rival's. Each has the axes [mover's level, firm]."""

    pmfs: np.ndarray  # then [sales]: the chance that the stock falls by so much
    terms: np.ndarray  # the length of each pmf
    earned: np.ndarray  # then [measure, the firm's stock]: the interval's own part of the measure
    weighted: np.ndarray  # then [sales]: twice the profit of those sales, times their chance


def opening_interval(market: Market, seat: int) -> Interval:
    """The interval after a seat's first move. Its later ones differ only in `move`."""
    check_tiles()
    firms = [seat, 1 - seat]
    return Interval(
        rates=tabulate(market),
        move=seat,
        stocks=(market.opening_stock[seat], market.opening_stock[1 - seat]),
        margins=level_prices(market) - np.array(market.cost)[firms, None],
        pad=most_sales(market),
        unlimited=market.unlimited,
        lucky=market.sales != "expected",
    )


def blank_planes(shape: tuple[int, ...], pad: int) -> tuple[Planes, np.ndarray]:
    """Zeros for six axes of this shape, and a view of them with the `pad` rows in front."""
    *leading, rows, columns = shape
    width = min(whole_tiles(columns), columns + pad)  # rows are aligned where that costs little
    padded = (*leading, pad + rows, width)
    flat = aligned_zeros(math.prod(padded) + ROWS * width + COLUMNS)  # a last strip may overhang
    view = flat[: math.prod(padded)].reshape(padded)
    firm, measure, standing, level = (math.prod(padded[axis + 1 :]) for axis in range(4))
    strides = firm, measure, standing if shape[2] > 1 else 0, level, width
    return Planes(flat, strides, pad * width), view[..., :columns]


@inlined
def strip_start(
    planes: Planes, firm: int, measure: int, rival_level: int, level: int, top: int
) -> int:
    """Where a strip begins in `planes.flat`."""
    strides = planes.strides
    plane = firm * strides[0] + measure * strides[1] + rival_level * strides[2] + level * strides[3]
    return planes.origin + plane + top * strides[4]


def blank_sales(interval: Interval, measures: int) -> Sales:
    """Room for `find_sales`. With no measures, it finds only the pmfs."""
    levels = interval.margins.shape[1]
    return Sales(
        pmfs=np.zeros((levels, 2, interval.pad + 1)),
        terms=np.zeros((levels, 2), np.int64),
        earned=np.zeros((levels, 2, measures, whole_tiles(max(interval.stocks) + 1))),
        weighted=np.zeros((levels, 2, interval.pad + 1)),
    )


@kernel
def find_sales(interval: Interval, rival_level: int, sales: Sales) -> None:
    """Fill `sales` for one level of the rival's."""
    rates, move, measures = interval.rates, interval.move, sales.earned.shape[2]
    for firm in range(2):
        stock = interval.stocks[firm]
        for level in range(len(sales.pmfs)):
            own, other = (rival_level, level) if firm else (level, rival_level)
            mean = pair_mean(rates, move, (move + firm) % 2, own, other)
            pmf, margin = sales.pmfs[level, firm], interval.margins[firm, own]
            terms = sales_pmf(mean, rates.bernoulli, min(stock, interval.pad), pmf)
            sales.terms[level, firm] = terms
            for measure in range(min(measures, LEFTOVER)):
                earned = sales.earned[level, firm, measure]
                money = margin**2 if measure == SQUARE else margin
                capped_moment(pmf[:terms], 1 + measure, money, earned[: stock + 1])
                if interval.unlimited:
                    earned[1] = money * (_mean_square(interval, mean) if measure else mean)
            for count in range(terms if measures > SQUARE else 0):
                sold = mean if interval.unlimited else float(count)
                sales.weighted[level, firm, count] = 2 * margin * sold * pmf[count]


@inlined
def _mean_square(interval: Interval, mean: float) -> float:
    """The expected square of sales that no stock caps."""
    if interval.rates.bernoulli:
        return mean
    return mean * mean + (mean if interval.lucky else 0.0)
