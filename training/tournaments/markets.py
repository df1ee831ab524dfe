"""A tournament's markets: their names, and how they differ."""

import os
import zlib
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from duopoly_env.errors import InputError, UnsolvableError
from duopoly_env.markets import Demand, Market, MarketLike, is_list, load_market

_MOST_LETTERS = 400  # of a setting that is written out


def by_name(given: Any) -> dict[str, MarketLike]:
    """One market, a list or a dictionary of them, as they were given, by name."""
    if isinstance(given, Mapping):
        pairs = [(_checked_name(name, entry), entry) for name, entry in given.items()]
    else:
        entries = enumerate(given if is_list(given) else [given], start=1)
        pairs = [
            (os.fspath(entry) if isinstance(entry, str | os.PathLike) else f"market {n}", entry)
            for n, entry in entries
        ]
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the market {twice[0]} is listed twice")
    if not pairs:
        raise InputError("a tournament needs at least one market")
    return dict(pairs)


def load_markets(given: Mapping[str, MarketLike]) -> dict[str, Market]:
    """The markets, if a tournament can be played in each."""
    markets = {name: load_market(entry) for name, entry in given.items()}
    for name, market in markets.items():
        if market.firms != 2:
            raise UnsolvableError(f"a tournament needs two firms, and {name} has {market.firms}")
    return markets


def differences(markets: Mapping[str, Market]) -> dict[str, str]:
    """By market, its settings that some other market does not share, such as "delay = 0.2"."""
    settings = {name: _flat(market) for name, market in markets.items()}
    return {
        name: "; ".join(
            f"{key} = {_in_words(key, value)}"
            for key, value in own.items()
            if any(other.get(key) != value for other in settings.values())
        )
        for name, own in settings.items()
    }


def _checked_name(name: Any, entry: Any) -> str:
    if name in Market.model_fields and not isinstance(entry, Market | str | os.PathLike):
        raise InputError(f"a dictionary holds names and markets: pass Market({name}=…) instead")
    if not isinstance(name, str | Real) or not str(name).strip() or not str(name).isprintable():
        raise InputError(f"a market's name must be a number or one line of text, not {name!r}")
    return str(name)


def _flat(market: Market) -> dict[str, Any]:
    settings = {key: value for key, value in market if key != "demand" and value is not None}
    demands: dict[str, Demand] = (
        {f"demand[{firm}]": one for firm, one in enumerate(market.demand)}
        if isinstance(market.demand, tuple)
        else {"demand": market.demand}
    )
    for place, demand in demands.items():  # the times and prices of a table are the market's
        settings |= {f"{place}.{k}": v for k, v in demand if k not in ("times", "prices")}
    return settings


def _in_words(key: str, value: Any) -> str:
    if not isinstance(value, tuple):
        text = str(value).removesuffix(".0")
    elif key == "prices" and len(value) > 4 and np.allclose(np.diff(value, 2), 0):
        text = _in_words("", (*value[:2], "…", value[-1]))
    else:
        text = ", ".join(_in_words("", part) for part in value)
    is_table = key.endswith(".rates") or len(text) > _MOST_LETTERS
    return f"table {zlib.crc32(text.encode()):08x}" if is_table else text
