"""Markets from presets and files, and back to a file's text."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from duopoly_env.errors import InputError, unknown
from duopoly_env.markets.checked import Extended
from duopoly_env.markets.demand import KINDS, TableDemand, TabulatedDemand
from duopoly_env.markets.demand.tabulated import FunctionInFile
from duopoly_env.markets.market import Market
from duopoly_env.markets.prices import list_prices
from duopoly_env.markets.toml import FORMAT_VERSION, read_toml
from duopoly_env.user_code import split_reference

MarketLike = Market | str | os.PathLike[str]

_PRESETS = {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.toml"))}


def load_market(market: MarketLike = "default") -> Market:
    """A market from itself, from a preset's name, or from the path of a TOML file.

    Args:
        market: A `Market`, a preset's name or the path of a market file.

    Raises:
        InputError: If there is no such preset, or the file cannot be read or has a bad setting.
    """
    if isinstance(market, Market):
        return market
    path = _locate(market)
    return _preset(path) if path in _PRESETS.values() else _read(path)


def market_settings(market: MarketLike = "default") -> dict[str, Any]:
    """The keywords for `Market` that give this market, with a file's demand function untabulated.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
    """
    return dict(market) if isinstance(market, Market) else _read_settings(_locate(market))


def _locate(market: object) -> Path:
    if not isinstance(market, str | os.PathLike):
        raise InputError(f"market must be a Market, a preset's name or a path, not {market!r:.60}")
    if isinstance(market, str) and (name := market.strip().lower()) in _PRESETS:
        return _PRESETS[name]
    path = Path(market).expanduser()
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        raise unknown("market", str(market), [*_PRESETS, "or the path of a TOML file"])
    return path


@cache
def _preset(path: Path) -> Market:
    return _read(path)


def _read(path: Path) -> Market:
    keys = _read_settings(path)
    with _blaming(path):
        return Market(**keys)


def _read_settings(path: Path) -> dict[str, Any]:
    keys = read_toml(path)
    demand = keys.get("demand")
    with _blaming(path):
        for table in demand if isinstance(demand, list) else [demand]:
            if isinstance(table, dict):
                _prepare_demand(table, path.parent)
    return keys


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _prepare_demand(table: dict[str, Any], folder: Path) -> None:
    """Find the function that a [demand] table names, and catch keys that slid into the table."""
    own = {"prices"} if "rates" in table else set()  # a function that is given as its table
    if misplaced := sorted(table.keys() & Market.model_fields.keys() - own):
        raise InputError(f"{misplaced[0]} belongs above the line [demand]")
    if isinstance(text := table.get("function"), str) and (reference := split_reference(text)):
        table["function"] = FunctionInFile(folder / reference[0], reference[1])


def market_to_toml(market: MarketLike = "default") -> str:
    """The text of a commented market file that describes a market.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
    """
    market = load_market(market)
    lines = ["# A market for duopoly-env. Every key is optional.", ""]
    unused = "delay" if market.simultaneous else "moves"
    lines += [f"format_version = {FORMAT_VERSION}", *_entries(market, skip={"demand", unused})]
    by_firm = isinstance(market.demand, tuple)
    for model in market.demand if isinstance(market.demand, tuple) else [market.demand]:
        lines += ["", "[[demand]]" if by_firm else "[demand]"]
        lines += [_line("kind", _value(model.kind), ", ".join(KINDS))]
        if isinstance(model, TabulatedDemand):
            reference = _value(f"your_file.py:{model.function}")
            lines += [_line("function", reference, "name the file that holds the function")]
        lines += _entries(model, skip={"kind", "function", "times", "prices", "rates"})
        if isinstance(model, TableDemand):
            lines += _tables(model)
    return "\n".join(lines) + "\n"


def _entries(record: Extended, skip: set[str]) -> list[str]:
    """A line for each key. Those that a stored record omits are shown as comments."""
    lines, omitted = [], record.omitted_keys()
    for key, field in type(record).model_fields.items():
        if key not in skip:
            value = (_grid if key == "prices" else _value)(getattr(record, key))
            lines += [_line(f"# {key}" if key in omitted else key, value, field.description or "")]
    return lines


def _tables(model: TableDemand) -> list[str]:
    """The key `rates`, with a line for each row."""
    lines = [_line("rates", "[", TableDemand.model_fields["rates"].description or "")]
    for table in model.rates:
        lines += ["  [", *(f"    {_value(row)}," for row in table), "  ],"]
    return [*lines, "]"]


def _line(key: str, value: str, comment: str) -> str:
    return f"{f'{key} = {value}':<26}  # {comment}"


def _grid(prices: tuple[float, ...]) -> str:
    start, stop = prices[0], prices[-1]
    if len(prices) > 3:
        steps = {"start": start, "stop": stop, "step": round(prices[1] - start, 9)}
        even = (stop - start) / steps["step"] < len(prices)
        if even and tuple(list_prices(steps)) == prices:
            return "{ " + ", ".join(f"{key} = {_value(v)}" for key, v in steps.items()) + " }"
    return _value(prices)


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value).removesuffix(".0")
