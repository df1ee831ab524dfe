"""A sweep's grid: its keys and values, and the market at each of its points."""

import json
import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import KINDS, Demand, Market, is_list, tidy_choice

MOST_POINTS = 100_000

_DEMAND = "demand."
_EXAMPLE = "as in delay=0.1,0.5,0.9"


def parse_grid(texts: Iterable[str]) -> dict[str, list[Any]]:
    """The grid in texts such as `stock=5,10,[5,10]`. Values are as in a market file, or words."""
    grid: dict[str, list[Any]] = {}
    for text in texts:
        key, _, rest = text.partition("=")
        values = _split(rest)
        if not all(values):
            raise InputError(f"--vary {text}: give a key and its values, {_EXAMPLE}")
        if len(values) == 1 and ";" in rest:
            raise InputError(f"--vary {text}: separate the values with commas, {_EXAMPLE}")
        if (key := _tidy(key)) in grid:
            raise InputError(f"{key} is varied twice: list all its values in one --vary")
        grid[key] = [_value(value) for value in values]
    return grid


def _split(text: str) -> list[str]:
    """At the commas that are not within brackets."""
    values, depth = [""], 0
    for piece in re.split(r"([][{},])", text.strip().removesuffix(",")):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and depth == 0:
            values.append("")
        else:
            values[-1] += piece
    return [value.strip() for value in values]


def _value(text: str) -> Any:
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        value = tomllib.loads(f"value = {text}")["value"]
        if not isinstance(value, float) or math.isfinite(value):
            return value
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", text):  # TOML has no .5
        return float(text)
    if text[0] in "[{":
        raise InputError(f"--vary: cannot read {text:.60}: write a list as in [5,10]")
    return text


def check_grid(market: Market, vary: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The grid with plain values, if each of its keys is one of the market's."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(f"say what to vary, {_EXAMPLE}, or in Python vary={{'delay': [0.1, 0.5]}}")
    grid = {_tidy(key): _plain(v if is_list(v) else [v]) for key, v in vary.items()}
    kinds = [KINDS.get(tidy_choice(str(kind)), Demand) for kind in grid.get("demand.kind", ())]
    kinds += map(type, market.demand if isinstance(market.demand, tuple) else [market.demand])
    in_demand = dict.fromkeys(_DEMAND + key for kind in kinds for key in kind.model_fields)
    for key, values in grid.items():
        if _DEMAND + key in in_demand and key not in Market.model_fields:
            raise InputError(f"{key} is a key of the demand: vary it as {_DEMAND}{key}")
        if key not in Market.model_fields and key not in in_demand:
            raise unknown("key to vary", key, [*Market.model_fields, *in_demand])
        if not values:
            raise InputError(f"give at least one value for {key}")
    if (points := math.prod(map(len, grid.values()))) > MOST_POINTS:
        raise InputError(f"the grid has {points:,} points, and the limit is {MOST_POINTS:,}")
    return grid


def market_at(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Market:
    """The market with the settings `base`, but for some. A demand's key changes for every firm."""
    own = {key: value for key, value in changes.items() if not key.startswith(_DEMAND)}
    of_demand = {key.removeprefix(_DEMAND): changes[key] for key in changes if key not in own}
    settings = {**base, **own}
    if of_demand:
        given = settings.get("demand", Market.model_fields["demand"].default)
        changed = [_changed(model, of_demand) for model in (given if is_list(given) else [given])]
        settings["demand"] = changed if is_list(given) else changed[0]
    return Market(**settings)


def _changed(demand: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Another kind of demand keeps only the keys that all kinds share."""
    keys = dict(demand)
    if "kind" in changes and tidy_choice(changes["kind"]) != keys.get("kind", "power"):
        keys = {key: value for key, value in keys.items() if key in Demand.model_fields}
    return keys | dict(changes)


def as_cell(value: Any) -> Any:
    """A setting as one cell of a table."""
    return value if isinstance(value, int | float | str) else json.dumps(value, default=str)


def _tidy(key: Any) -> str:
    return str(key).strip().lower()


def _plain(value: Any) -> Any:
    """Without NumPy's or pandas' types."""
    if is_list(value):
        return [_plain(entry) for entry in value]
    return value.item() if isinstance(value, np.generic) else value
