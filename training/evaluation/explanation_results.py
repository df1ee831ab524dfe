"""What `explain` finds."""

from typing import Any

from pydantic import BaseModel


class Part(BaseModel):
    """What an agent loses in one period, at one stock.

    Attributes:
        period: The period, from 0.
        stock: The agent's stock, or None if that is unlimited.
        chance: The chance that it has this stock in this period.
        price: The mean price that it then sets.
        better_price: The mean of the best prices for what it can see.
        loss: The profit that its choices here cost a season, on average, given best play later.
        avoidable: The part of `loss` that the better prices would save. The rest is lost because
            it does not see the rival's stock.
    """

    period: int
    stock: int | None
    chance: float
    price: float
    better_price: float
    loss: float
    avoidable: float


class Mistake(BaseModel):
    """A situation, as the agent sees it, in which another price would earn more.

    Attributes:
        period: The period, from 0.
        stock: The agent's stock, or None if that is unlimited.
        rival_price: The rival's standing price, or 0 if it has no offer.
        rival_stock: None if the agent does not see it, or if it is unlimited.
        own_price: The agent's standing price, or None if its choice does not depend on that.
        chance: The chance that a season comes to this situation.
        price: The price that it sets. For a random agent this is the mean.
        better_price: The best price here, given best play later.
        cost: What the better price would add to a season's mean profit, given best play later.
    """

    period: int
    stock: int | None
    rival_price: float
    rival_stock: int | None
    own_price: float | None
    chance: float
    price: float
    better_price: float
    cost: float


class Explanation(BaseModel):
    """Where an agent's profit went. Every figure is exact.

    Attributes:
        seat: The agent's seat.
        profit: Its expected profit.
        ceiling: That of the best response, which sees both stocks.
        sees_rival_stock: Whether the agent does.
        parts: By period and stock. Their losses add up to `ceiling - profit`.
        mistakes: The few situations that cost the most, the costliest first.
    """

    format_version: int = 1
    seat: int
    profit: float
    ceiling: float
    sees_rival_stock: bool
    parts: list[Part]
    mistakes: list[Mistake]

    def rows(self) -> list[dict[str, Any]]:
        """One row for each period and stock that can occur."""
        return [part.model_dump() for part in self.parts]
