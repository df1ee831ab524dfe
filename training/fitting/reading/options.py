"""What the user has said about a log."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class LogOptions(NamedTuple):
    """The arguments of `fit` that bear on reading. `horizon` is that of a given market."""

    columns: Mapping[str, Any] | None = None
    where: Mapping[str, Any] | None = None
    sheet: str | None = None
    decimal: str | None = None
    dates: str | None = None
    horizon: int | None = None
    cycle: int = 1
    seasonality: int = 1
