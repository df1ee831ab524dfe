"""The public measures, in markets whose firms move at once."""

import pytest

import training
from duopoly_env import Market, PowerDemand, UnsolvableError, load_market

SMALL = Market(
    moves="simultaneous", horizon=8, stock=[3, 4], cost=[10, 25], prices=range(50, 301, 50),
    discount=0.95, demand=PowerDemand(scale=2e4),
)  # fmt: skip
PROFITS, CEILINGS = (211.871223, 158.086649), (240.657733, 276.707593)  # an independent solution


def undercutter(view):
    return max(view.rival_price - 50, 100) if view.rival_price else 300


def climber(view):
    return view.price + 50 if view.price and view.price < 300 else 100


undercutter.memoryless = climber.memoryless = True
PAIR = undercutter, climber


def test_profits_ceilings_and_nash_conv_are_those_of_an_independent_solution():
    assert training.evaluate(*PAIR, market=SMALL).profit == pytest.approx(PROFITS, abs=1e-6)
    for seat in range(2):
        found = training.score(PAIR[seat], PAIR[1 - seat], market=SMALL, seat=seat)
        assert (found.profit, found.ceiling) == pytest.approx((PROFITS[seat], CEILINGS[seat]))
    gain = sum(CEILINGS) - sum(PROFITS)
    assert training.nash_conv(*PAIR, market=SMALL) == pytest.approx(gain)


@pytest.mark.parametrize("seat", range(2))
def test_a_table_opens_without_prices_and_has_the_seasons_profit_there(seat):
    table = training.solve(PAIR[seat], market=SMALL, seat=seat, opponent=PAIR[1 - seat], period=0)
    rows = table.rows()
    assert {(row["own_price"] or 0, row["rival_price"]) for row in rows} == {(0, 0)}
    assert (rows[-1]["price"], rows[-1]["value"]) == pytest.approx(
        ((300, 100)[seat], PROFITS[seat])
    )


def test_a_rival_answers_a_forced_cut_only_in_the_next_period():
    market = SMALL.replace(stock="unlimited")
    found = training.punish("fixed:price=300", undercutter, market=market, period=3, episodes=2)
    assert found.disturbed[0][2:6] == [300, 200, 300, 300]
    assert found.disturbed[1][2:6] == [250, 250, 150, 250]


def test_calvanos_index_runs_from_the_one_shot_equilibrium_to_the_joint_maximum():
    market = load_market("calvano").replace(horizon=1, prices=[1.4729267, 1.7, 1.9249809])
    found = [training.collusion_index([profit] * 2, market) for profit in (0.22293, 0.33749)]
    assert found == pytest.approx([0, 1], abs=1e-4)


def test_without_a_ceiling_only_uk_stands_beside_the_score():
    found = training.score("uk", lambda view: 100 + view.sales, market=SMALL, episodes=20)
    assert (found.ceiling, list(found.baselines)) == (None, ["uk"])


def test_an_explanation_is_refused():
    with pytest.raises(UnsolvableError, match="take turns"):
        training.explain("uk", "uk", market=SMALL)
