"""Sales must be items. Money shows in a currency, in a column's name, or in the numbers."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from duopoly_env.errors import InputError
from training.fitting.reading.cells import read_currency
from training.fitting.reading.code_pages import quoted, readings
from training.fitting.remarks import Remarks, name_rows

_MEND = "Name the column of items with --column {}=NAME"
_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KRW "
    "MXN MYR NGN NOK NZD PHP PKR PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
_MONEY_NAME = re.compile("revenue|turnover|takings|dollars|umsatz|erlös|ingresos", re.IGNORECASE)
_LEAST_ROWS = 10


def check_currency(column: str, name: str, units: Mapping[str, str], remarks: Remarks) -> None:
    """Refuse a column of items that has a currency, in its `name` or among its cells' `units`."""
    places = [place for unit, place in units.items() if _is_currency(unit)]
    for text in readings(name):
        for word in re.findall(r"\w+|[^\w\s]", text.replace("_", " "))[1:]:
            with suppress(ValueError):
                if _is_currency(read_currency(word)):
                    places.append(f"the column {quoted(name)}")
    if places:
        raise InputError(
            f"{places[0]} has a currency, but {column} must be items, and not money. "
            + _MEND.format(column)
        )
    if _MONEY_NAME.search(name):
        remarks.warnings.append(
            f"the column {quoted(name)} is named like money, but {column} must be items. "
            + _MEND.format(column)
        )


def _is_currency(unit: str) -> bool:
    """Any three capitals may stand beside a number, but PCS is no currency."""
    return unit in _CODES.split() if re.fullmatch("[A-Z]{3}", unit) else bool(unit)


def check_items(rows: np.ndarray, price: np.ndarray, sales: np.ndarray, remarks: Remarks) -> None:
    """Refuse sales that are the price times a whole number, and warn of fractions of an item."""
    fractions = abs(sales - sales.round()) > 1e-6
    telling = sales > 0
    if not fractions.any():  # packs of 12 are multiples of a price of 3 or 4 by chance
        telling &= ~_is_multiple(np.gcd.reduce(sales.astype(np.int64)), price, 1e-6)
    multiples = _is_multiple(sales, price, np.minimum(0.006, price / 50) * fractions.any() + 1e-6)
    if telling.sum() >= _LEAST_ROWS and multiples[telling].mean() > 0.9:
        raise InputError(
            "sales is the price times a whole number, so it is money, but it must be the items "
            f"sold. {_MEND.format('sales')}"
        )
    if fractions.any():
        remarks.warnings.append(
            f"sales is not whole in {name_rows(rows[fractions])}. It must be the items sold, and "
            "not money or an average"
        )


def _is_multiple(amount: np.ndarray, price: np.ndarray, within: np.ndarray | float) -> np.ndarray:
    return abs(amount - np.maximum((amount / price).round(), 1) * price) < within
