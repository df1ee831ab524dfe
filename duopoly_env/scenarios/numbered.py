"""The numbered scenarios.

A number means the same scenario in every release, so no draw in this folder may change, nor their
order. It also means the same on every system, so the arithmetic is `+ − × ÷` alone, which IEEE 754
fixes to the last bit.
"""

from duopoly_env.errors import whole_number
from duopoly_env.markets import Market
from duopoly_env.scenarios.demands import draw_demand
from duopoly_env.scenarios.draws import Draws
from duopoly_env.scenarios.rivals import draw_rival
from duopoly_env.scenarios.seating import Scenario
from duopoly_env.scenarios.shared import HORIZON, LEARNERS_COST, PRICES, STOCK


def scenario(number: int, seat: int = 0) -> Scenario:
    """The scenario with this number, which is the same in every release and on every system.

    All have 20 periods, the prices 10, 20, …, 200, 10 items a firm, and a cost of 10 for the
    learner. They differ in the demand, the delay, the rival and the rival's cost.

    Args:
        number: Any whole number from 0.
        seat: The learner's seat. Seat 0 moves first.
    """
    number, seat = whole_number("a scenario's number", number, 0), whole_number("seat", seat, 0, 1)
    draws = Draws(f"{number:x}")
    rivals_cost = 5 * draws.whole(0, 6)
    market = Market(
        horizon=HORIZON,
        stock=STOCK,
        prices=PRICES,
        cost=(rivals_cost, LEARNERS_COST) if seat else (LEARNERS_COST, rivals_cost),
        delay=draws.real(0.2, 0.8),
        demand=draw_demand(draws),
    )
    return Scenario(market, draw_rival(draws, market, 1 - seat), seat)
