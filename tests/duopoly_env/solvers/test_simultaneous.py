from functools import cache
from itertools import product

import numpy as np
import pytest

from duopoly_env import BertrandDemand, Market, PowerDemand, load_market
from duopoly_env.baselines import BestResponse, seat_agent
from duopoly_env.engine import Batch
from duopoly_env.errors import UnsolvableError
from duopoly_env.solvers import (
    Goal,
    against,
    best_profit,
    best_response,
    best_response_moves,
    certify,
    competition,
    joint_profit,
    moments,
    profits,
    situation_chances,
    sticky_plan,
)
from tests.duopoly_env.solvers.cases import KINDS, any_policy
from tests.literal import Paper, SimultaneousGame, literal_policy
from tests.playing import agrees

MARKETS = {name: market.replace(moves="simultaneous") for name, market in KINDS.items()}
SMALL = Market(
    moves="simultaneous", horizon=8, stock=[3, 4], cost=[10, 25], prices=range(50, 301, 50),
    discount=0.95, demand=PowerDemand(scale=2e4),
)  # fmt: skip
PAIRS = [  # for each seat: the axes that its policy heeds, and whether it is mixed
    [((1, 1, 1, 1), False), ((1, 1, 1, 1), False)],
    [((1, 1, 1, 1), True), ((1, 1, 1, 0), True)],
    [((0, 1, 1, 0), True), ((1, 0, 0, 1), False)],
    [((0, 0, 0, 0), False), ((0, 1, 0, 0), True)],
    [((0, 0, 1, 0), True), ((1, 1, 0, 0), True)],
]
game_of = cache(SimultaneousGame)


def test_profits_and_ceilings_are_those_of_an_independent_solution():
    def undercut(view):
        return max(view.rival_price - 50, 100) if view.rival_price else 300

    def climb(view):
        return view.price + 50 if 0 < view.price < 300 else 100

    undercut.memoryless = climb.memoryless = True
    first, second = seat_agent(undercut, SMALL, 0), seat_agent(climb, SMALL, 1)
    found = certify(SMALL, [first.policy, second.policy])
    assert found.profit == pytest.approx([211.871223, 158.086649], abs=1e-6)
    assert found.ceiling == pytest.approx([240.657733, 276.707593], abs=1e-6)
    swapped = SMALL.replace(stock=[4, 3], cost=[25, 10])  # neither seat has an edge
    first, second = BestResponse(swapped, 0, against=undercut), seat_agent(undercut, swapped, 1)
    assert profits(swapped, [first.policy, second.policy])[0] == pytest.approx(276.707593, abs=1e-6)


@pytest.mark.parametrize("kind", MARKETS)
@pytest.mark.parametrize("pair", PAIRS)
def test_any_two_policies_earn_what_a_sum_over_all_seasons_gives(kind, pair):
    market = MARKETS[kind]
    agents = [any_policy(market, seat, *shape) for seat, shape in enumerate(pair)]
    game, literal = game_of(market), [literal_policy(agent) for agent in agents]
    found = moments(market, [agent.policy for agent in agents])
    assert profits(market, [agent.policy for agent in agents]) == pytest.approx(found.profit)
    for seat, rival in enumerate(reversed(agents)):
        assert np.array(found)[:, seat] == pytest.approx(game.moments(literal, seat), abs=1e-5)
        table = best_response(market, rival.policy, seat)
        earned = profits(market, against(rival.policy, seat, table.__getitem__))[seat]
        ceiling = pytest.approx(game.ceiling(literal[1 - seat], seat), abs=1e-6)
        assert earned == ceiling
        assert best_profit(market, rival.policy, seat) == ceiling


def test_periods_with_the_same_policies_are_solved_together():
    demand = BertrandDemand(intercept=1, slope=0.05, cycle=[1, 2, 3])
    market = MARKETS["klein"].replace(horizon=7, cost=[6, 7], demand=demand)
    tables = [any_policy(market, seat, (1, 1, 0, 0), mixed=seat).table for seat in range(2)]
    policies = [lambda period: tables[0][period // 3], lambda period: tables[1][period // 5]]
    assert profits(market, policies) == pytest.approx(moments(market, policies).profit)


@pytest.mark.parametrize("kind", MARKETS)
def test_the_cartel_takes_the_best_pair_of_prices(kind):
    market = MARKETS[kind]
    assert joint_profit(market, Goal.JOINT_PROFIT) == pytest.approx(game_of(market).cartel())


@pytest.mark.parametrize("pair", PAIRS[:3])
def test_the_rules_play_what_is_solved(pair):
    market = SMALL.replace(salvage=[20, 5])
    agents = [any_policy(market, seat, *shape) for seat, shape in enumerate(pair)]
    batch = Batch(market, 20_000, tables=[agent.table for agent in agents])
    batch.seed(0)
    batch.open(batch.rows)
    assert agrees(batch.state.profit, profits(market, [agent.policy for agent in agents]))


@pytest.mark.parametrize("kind", ["poisson", "bernoulli"])
def test_uk_plans_with_one_interval_a_period(kind):
    market = MARKETS[kind]
    paper = Paper(market)
    paper.mean = game_of(market).mean
    for seat, (level, price) in product(range(2), enumerate((0, *market.prices))):
        value = sticky_plan(market, seat, [level])[1][0, -1]
        assert value == pytest.approx(paper.uk(seat, market.stock[seat], price)[1])


def test_calvanos_game_has_the_published_profits():
    calvano = load_market("calvano")
    assert np.diff(calvano.prices) == pytest.approx(1.2 * (1.9249809 - 1.4729267) / 14, abs=2e-7)
    once = calvano.replace(horizon=1, prices=[*calvano.prices[4:], 1.4729267, 1.9249809])
    assert competition(once) == ("the one-shot equilibrium", pytest.approx(2 * 0.22293, abs=1e-5))
    assert joint_profit(once, Goal.JOINT_PROFIT) == pytest.approx(2 * 0.33749, abs=1e-5)
    twice = competition(once.replace(horizon=2))
    assert twice.profit == pytest.approx(1.95 * competition(once).profit)


def test_uk_stands_for_competition_where_stock_is_limited():
    market = MARKETS["poisson"]
    literal = [literal_policy(seat_agent("uk", market, seat)) for seat in range(2)]
    expected = sum(game_of(market).moments(literal, seat)[0] for seat in range(2))
    assert competition(market) == ("UK", pytest.approx(expected))


@pytest.mark.parametrize("spec", ["fk", "pk"])
def test_fk_and_pk_are_not_defined(spec):
    with pytest.raises(UnsolvableError, match=f"{spec.upper()} is not defined with simultaneous"):
        seat_agent(spec, SMALL, 0)


POLICIES = [any_policy(SMALL, seat, (0, 1, 1, 0), False).policy for seat in range(2)]


@pytest.mark.parametrize(
    "solve",
    [
        lambda: seat_agent("bayes:against=uk", SMALL, 0),
        lambda: seat_agent("equilibrium", SMALL, 0),
        lambda: seat_agent("equilibrium:rounds=2", SMALL, 0),
        lambda: joint_profit(SMALL, Goal.OWN_PROFIT),
        lambda: next(situation_chances(SMALL, POLICIES)),
        lambda: next(best_response_moves(SMALL, POLICIES, 0)),
    ],
)
def test_what_lacks_the_step_refuses(solve):
    with pytest.raises(UnsolvableError, match="simultaneous"):
        solve()
