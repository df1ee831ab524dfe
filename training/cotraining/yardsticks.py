"""What other pairs earn and ask in a study's market: competitors, the cartel and random pricing."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent, GivenTable
from duopoly_env.errors import UnsolvableError
from duopoly_env.markets import Market
from duopoly_env.solvers import Goal, competition, induct, joint_profit, one_shot
from training.cotraining import measures
from training.cotraining.records import Answer
from training.cotraining.results import Yardsticks


def find_yardsticks(
    market: Market, equilibrium: bool, seed: int
) -> tuple[Yardsticks, list[Answer]]:
    """The yardsticks, and FK's answers to forced prices, as far as the market can be solved."""
    found, fk_answers, undiscounted = Yardsticks(), [], measures.undiscounted(market)
    found.random = _per_firm(_pair_of("random", market), seed)
    with suppress(UnsolvableError):
        found.cartel = joint_profit(undiscounted, Goal.JOINT_PROFIT) / market.horizon / 2
        if not market.simultaneous:
            rivals = _pair_of("fk", market)
            found.fk, fk_answers = _per_firm(rivals, seed), measures.answers(rivals, seed)
        elif competition(market).name == "UK":
            rivals = _pair_of("uk", market)
            found.uk = _per_firm(rivals, seed)
        else:
            rivals = _one_shot_pair(market)
            found.one_shot = competition(undiscounted).profit / market.horizon / 2
        found.competitive_price = _price_paid(rivals, seed)
        found.cartel_price = _price_paid(_cartel(market), seed)
    if equilibrium:
        earned = measures.outcome(agents := _pair_of("equilibrium", market), seed)
        found.equilibrium = sum(earned.profit_per_period) / 2
        found.equilibrium_nash_conv = measures.exact_nash_conv(agents)
    return found, fk_answers


def _pair_of(spec: str, market: Market) -> list[BatchAgent]:
    return [make_batch_agent(spec, market, seat) for seat in range(2)]


def _one_shot_pair(market: Market) -> list[BatchAgent]:
    levels = np.array([one_shot(market, period).actions for period in range(market.horizon)]) + 1
    return [GivenTable(market, seat, levels[:, seat].reshape(-1, 1, 1, 1, 1)) for seat in range(2)]


def _cartel(market: Market) -> list[BatchAgent]:
    stages = induct(measures.undiscounted(market), [Goal.JOINT_PROFIT] * 2)
    by_move = [stage.levels for stage in stages][::-1]
    return [GivenTable(market, seat, np.stack(by_move[seat::2]), "full") for seat in range(2)]


def _per_firm(agents: Sequence[BatchAgent], seed: int) -> float | None:
    earned = measures.outcome(agents, seed)
    return sum(earned.profit_per_period) / 2 if earned.method == "exact" else None


def _price_paid(agents: Sequence[BatchAgent], seed: int) -> float | None:
    """The mean price of a sale in the periods of the punishment test, if there is any.

    The mean of the prices set would mislead, since a cartel may leave all sales to one firm.
    """
    played = measures.sample(agents, measures.SEASONS, seed)
    shown = measures.Forcing.of(agents[0].market).periods
    prices, sales = played.prices[:, shown], played.sales[:, shown]
    return float(np.average(prices, weights=sales)) if sales.any() else None
