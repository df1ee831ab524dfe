"""What a firm knows of its task before it has played."""

import math

from duopoly_env.markets import Market


class TaskFacts:
    """A run's task, without its demand and its rival's strategy.

    Args:
        name: The task's name.
        seed: The run's seed, for all of the learner's own random choices.
        steps: The moves that the learner may expect in each of its seats.
        market: Where the facts come from. It is not kept.
        seat: The learner's seat, or None if it has both.

    Attributes:
        horizon: The periods in a season.
        prices: The prices that it may set.
        stock: Its opening stock, which is infinite if unlimited. With both seats, a tuple by seat.
        rival_stock: The rival's opening stock, or None with both seats.
        cost: Its cost of a sale. With both seats, a tuple by seat.
        discount: What the next period's profit is worth now.
        delay: The part of a period after which seat 1 moves, or None if both move at once.
    """

    def __init__(self, name: str, seed: int, steps: int, market: Market, seat: int | None) -> None:
        self.name, self.seed, self.steps, self.seat = name, seed, steps, seat
        self.horizon, self.prices = market.horizon, market.prices
        self.discount, self.delay = market.discount, market.delay
        stocks = (math.inf,) * market.firms if market.unlimited else market.opening_stock
        self.stock = stocks if seat is None else stocks[seat]
        self.rival_stock = None if seat is None else stocks[1 - seat]
        self.cost = market.cost if seat is None else market.cost[seat]
