"""What a scenario is, and how its rival takes its seat."""

from typing import Any, NamedTuple

from duopoly_env.agent import Mixture, as_table
from duopoly_env.baselines import LoadTrained, refuse_trained, seat_agent
from duopoly_env.errors import InputError, UnsolvableError, whole_number
from duopoly_env.markets import MarketLike, load_market


class Scenario(NamedTuple):
    """A market of two firms, the rival in it, and the learner's seat.

    Attributes:
        market: A `Market`, a preset's name or the path of a market file.
        opponent: The rival, in any form of an agent. To play in a batch of scenarios or in a
            benchmark's task, it must be memoryless.
        seat: The learner's seat. Seat 0 moves first.
    """

    market: MarketLike
    opponent: Any
    seat: int = 0


def seat_scenario(given: Scenario, load_trained: LoadTrained = refuse_trained) -> Scenario:
    """The same scenario with a `Market`, and with a `BatchAgent` that has a table as its rival."""
    market = load_market(given.market)
    if market.firms != 2:
        raise InputError(f"a scenario's market must have two firms, not {market.firms}")
    seat = whole_number("seat", given.seat, 0, 1)
    rival = seat_agent(given.opponent, market, 1 - seat, load_trained)
    if rival.table is not None:
        return Scenario(market, rival, seat)
    named = f" {given.opponent!r}" if isinstance(given.opponent, str) else ""
    refusal = f"a scenario's rival must have a table of prices, and the rival{named} has none"
    if isinstance(rival, Mixture):
        raise InputError(f"{refusal}: it is a mix, so give each member a scenario of its own")
    try:
        rival.check_has_policy()
    except UnsolvableError as reason:
        raise InputError(f"{refusal}: {reason}") from None
    if (rival := as_table(rival)).table is None:
        raise InputError(f"{refusal}: it would be too large, so use fewer prices or less stock")
    return Scenario(market, rival, seat)
