"""A checked log: the rows that say something about demand."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import tidy_choice
from training.fitting.reading.columns import Columns
from training.fitting.reading.dates import NUMBERS, ORDERS
from training.fitting.reading.money import check_items
from training.fitting.reading.options import LogOptions
from training.fitting.reading.period_names import PeriodNames, latest_season
from training.fitting.reading.periods import find_timing
from training.fitting.reading.products import doubt_products, refuse_products
from training.fitting.reading.stock import doubtful_seasons
from training.fitting.reading.totals import check_totals
from training.fitting.reading.values import LogValues, read_values
from training.fitting.remarks import Remarks, name_rows
from training.fitting.sales_log import SalesLog

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_LARGEST = 1e15


class CheckedLog(NamedTuple):
    """A log that has been read.

    Attributes:
        rows: Those to fit.
        periods: The length of the longest season.
        doubtful_seasons: Those whose stock is not a season's.
        all_rows: With those that say nothing about demand.
        latest_season: The one that was played last.
        names: What the log calls that season's periods.
    """

    rows: SalesLog
    periods: int
    doubtful_seasons: np.ndarray
    all_rows: SalesLog
    latest_season: int
    names: PeriodNames


def read_log(log: Any, options: LogOptions, remarks: Remarks) -> CheckedLog:
    """Read and check a file or a data frame. See `fit`."""
    columns, options = Columns(options.columns), _tidied(options)
    try:
        values = read_values(log, columns, options, remarks)
        return _checked(values, options, columns.one_product, remarks)
    except InputError as error:
        source = os.fspath(log) if isinstance(log, str | os.PathLike) else "the log"
        raise InputError(f"{source}: {error}") from None


def _tidied(options: LogOptions) -> LogOptions:
    decimal, dates = options.decimal, options.dates
    if decimal is not None and (decimal := str(tidy_choice(decimal))) not in _DECIMAL_MARKS:
        raise unknown("decimal mark", decimal, ("point", "comma"))
    if dates is not None:
        dates = re.sub("[ _]", "-", str(tidy_choice(dates)))
        if dates not in (*ORDERS, NUMBERS):
            raise unknown("order of dates", dates, (*ORDERS, NUMBERS))
    if not isinstance(options.where, Mapping | None):
        raise InputError(f'where must be like {{"product": "tea"}}, not {options.where!r:.60}')
    return options._replace(decimal=_DECIMAL_MARKS.get(decimal or ""), dates=dates)


def _checked(
    values: LogValues, options: LogOptions, one_product: bool, remarks: Remarks
) -> CheckedLog:
    rows, columns = values.rows, values.columns

    def refuse(wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            raise InputError(f"{name_rows(rows[wrong])}: {cause}")

    def filled(name: str, default: float) -> np.ndarray:
        column = columns.get(name, np.full(len(rows), default))
        return np.where(np.isnan(column), default, column)

    if not one_product:
        refuse_products(values)
    check_totals(rows, values.totals, filled("sales", 0).clip(0, _LARGEST), remarks)
    for name in [name for name in columns if name not in ("price", "sales", "rival_price")]:
        if np.isnan(columns[name]).all():
            remarks.notes.append(f"The column for {name} is empty.")
            del columns[name]
    for name, column in columns.items():
        refuse((column < 0) & (name != "period"), f"{name} is negative")
        refuse((abs(column) > _LARGEST) & (name != "stock"), f"{name} is over {_LARGEST:g}")
        if name in ("period", "season", "duration"):
            refuse(np.isnan(column), f"{name} is empty. Fill it in, or remove the row")

    price, sales, stock = filled("price", 0), filled("sales", 0), filled("stock", np.inf)
    duration, rival = filled("duration", 1), filled("rival_price", 0)
    silent = {
        "that began sold out": stock == 0,
        "with no price": (price == 0) & (stock > 0),
        "of no duration": (duration == 0) & (price > 0) & (stock > 0),
    }
    used = ~np.any(list(silent.values()), axis=0)
    refuse(used & np.isnan(columns["sales"]), "sales is empty. Write 0, or remove the row")
    check_items(rows[used], price[used], sales[used], remarks)
    refuse(sales > stock, "sales exceed the stock, which must be that before the row's sales")
    refuse((price == 0) & (sales > 0), "there are sales, but the price is empty or 0")
    refuse((duration == 0) & (sales > 0), "there are sales, but the duration is 0")
    refuse(
        duration > 1 + 1e-9,
        "duration is over 1, but it is the part of a period that the row covers. If the column "
        "means something else, leave it out with --column duration=",
    )
    if "period" in columns and "duration" not in columns:
        refuse(columns["period"] % 1 > 0, "period is not whole, so the log needs a duration column")
    if "rival_has_stock" in columns:
        unclear = used & np.isnan(columns["rival_has_stock"]) & (rival > 0)
        refuse(unclear, "the rival has a price, but whether it has stock is empty")
        rival = rival * filled("rival_has_stock", 0)

    for reason, left_out in silent.items():
        if left_out.any():
            remarks.notes.append(f"Left out {name_rows(rows[left_out])} {reason}.")
    if "stock" in columns and (unknown_stock := used & np.isnan(columns["stock"])).any():
        remarks.warnings.append(
            f"the stock is empty in {name_rows(rows[unknown_stock])}, and taken to be ample there"
        )
    if "rival_price" in columns and (alone := used & (rival == 0)).any():
        remarks.notes.append(f"The rival has no offer in {name_rows(rows[alone])}.")
    if not one_product:
        doubt_products(values, duration, remarks)
    timing = find_timing(values, duration, options, one_product, remarks)
    whole = SalesLog(price, rival, sales, stock, duration, *timing)
    log = whole.take(used)
    if not log.sales.any():
        raise InputError("nothing was sold, so there is no demand to fit")
    if log.sold_out.all():
        raise InputError("every row sold out, so the log sets no upper limit on demand")
    periods, doubtful = int(timing.start.max()) + 1, doubtful_seasons(rows, whole, remarks)
    return CheckedLog(log, periods, doubtful, whole, *latest_season(values, whole))
