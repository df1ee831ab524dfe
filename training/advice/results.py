"""What `advise` returns."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from duopoly_env.agent import BatchAgent
from training.advice.table import PriceTable


@dataclass(frozen=True)
class Advice:
    """The price to ask next, and what it rests on.

    Attributes:
        price: The advised price.
        nearly_as_good: The ends of the range round it, in which prices lose under 2% of a
            period's profit, or have over one chance in four of being better.
        also_good: Any prices outside that range for which the same holds.
        period: The period that it is for, as the log would write it.
        stock: The stock that it is for, or None if that is unlimited.
        last_price: The firm's last price, or None if it has none.
        rival_price: The rival's last price, or None if it has no offer.
        gain: What a season of this advice is expected to earn beyond the best fixed price.
        gain_interval: A 90% interval of the gain.
        fixed_profit: What the best fixed price is expected to earn in a season.
        periods: The number of periods in that season.
        test_price: The price whose trial would teach the most, or None if none would.
        test_cost: What asking that once, in place of the advised price, is expected to lose.
        uses_replies: Whether it allows for the rival's replies, and not for the demand alone.
        warnings: The reasons to doubt it.
        notes: How the log was taken.
        out: The folder that was written, if any.
    """

    price: float
    nearly_as_good: tuple[float, float]
    also_good: list[float]
    period: int | str
    stock: int | None
    last_price: float | None
    rival_price: float | None
    gain: float
    gain_interval: tuple[float, float]
    fixed_profit: float
    periods: int
    test_price: float | None
    test_cost: float | None
    uses_replies: bool
    warnings: list[str]
    notes: list[str]
    out: Path | None
    _table: PriceTable = field(repr=False, compare=False)

    @cached_property
    def agent(self) -> BatchAgent:
        """The whole advice, for any market with the same horizon, prices, stock and moves."""
        return self._table.agent()

    def rows(self) -> list[dict[str, Any]]:
        """The price for each period, stock and pair of last prices."""
        return list(self._table.rows())

    def figures(self) -> dict[str, Any]:
        """The attributes, by their names."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
