import math
from itertools import product

import numpy as np
import pytest

from duopoly_env import (
    BertrandDemand,
    ExponentialDemand,
    LinearDemand,
    LogitDemand,
    Market,
    PowerDemand,
)
from duopoly_env.markets.rates import interval_mean, move_times, tabulate
from tests.literal import Paper
from tests.reference import LOPSIDED

PRICES = [50, 100, 200]
KINDS = [
    PowerDemand(),
    LogitDemand(),
    LinearDemand(),
    BertrandDemand(),
    ExponentialDemand(),
    lambda t, p, r: (1 + t + r / 50) / p,
]


def rate(market, time, firm, prices):
    times, levels = move_times(market), [(0, *market.prices).index(price) for price in prices]
    move = int(np.abs(times - time).argmin())
    return interval_mean(tabulate(market), move, firm, np.array(levels)) / np.diff(times)[move]


def test_power_demand_is_the_papers():
    paper, rates, prices = Paper(LOPSIDED), tabulate(LOPSIDED), (0, *LOPSIDED.prices)
    for move, own, other in product(range(24), range(8), range(8)):
        expected = paper.mean(move, prices[own], prices[other])
        assert interval_mean(rates, move, 1, np.array([other, own])) == pytest.approx(expected)


def test_logit_demand_among_three():
    demand = LogitDemand(arrivals=2, quality=(3, 4, 5), outside=0.5, sensitivity=0.01)
    weights = [math.exp(q - 0.01 * p) for q, p in zip((3, 4, 5), PRICES, strict=True)]
    market = Market(stock=[5] * 3, prices=PRICES, demand=demand)
    found = [rate(market, 2, firm, PRICES) for firm in range(3)]
    assert found == pytest.approx([2 * w / (sum(weights) + math.exp(0.5)) for w in weights])


def test_demand_by_firm_with_a_seasonal_profile():
    linear = LinearDemand(intercept=1, slope=0.004, cross=0.001, seasonality=(1, 3))
    market = Market(horizon=4, prices=PRICES, demand=(linear, KINDS[-1]))
    assert [rate(market, t, 0, [100, 200]) for t in (1.5, 2)] == pytest.approx([0.8, 2.4])
    assert rate(market, 1.5, 1, [100, 200]) == pytest.approx(4.5 / 200)


@pytest.mark.parametrize("demand", KINDS)
def test_a_sold_out_third_firm_leaves_the_duopoly(demand):
    two, three = (Market(stock=[5] * n, prices=PRICES, demand=demand) for n in (2, 3))
    for first, second, firm in product(PRICES, [0, *PRICES], range(2)):
        expected = rate(two, 3, firm, [first, second])
        assert rate(three, 3, firm, [first, second, 0]) == pytest.approx(expected)


def test_shares_sum_to_one():
    market = Market(stock=[5] * 4, prices=PRICES)
    for prices in product(PRICES, repeat=4):
        alone = [rate(market, 7, 0, [price, 0, 0, 0]) for price in prices]
        assert sum(rate(market, 7, f, prices) / alone[f] for f in range(4)) == pytest.approx(1)


def test_nobody_buys_until_all_have_a_price():
    market = Market(stock=[5] * 3, prices=PRICES)
    assert [rate(market, time, 0, PRICES) > 0 for time in (0, 1 / 3, 2 / 3)] == [False, False, True]


@pytest.mark.parametrize("firms", [2, 3, 4])
def test_the_cheapest_firms_split_bertrand_demand(firms):
    market = Market(
        stock=[5] * firms, prices=PRICES, demand=BertrandDemand(intercept=3, slope=0.02)
    )
    for prices in product([0, *PRICES], repeat=firms):
        lowest = min(filter(None, prices), default=None)
        expected = [max(3 - 0.02 * p, 0) / prices.count(p) if p == lowest else 0 for p in prices]
        assert [rate(market, 2, firm, prices) for firm in range(firms)] == pytest.approx(expected)


def test_exponential_demand_counts_no_offer_at_the_highest_price():
    market = Market(prices=PRICES, demand=ExponentialDemand(intercept=1, slope=0.02, cross=0.005))
    found = [rate(market, 1, 0, [100, rival]) for rival in (50, 0)]
    assert found == pytest.approx([math.exp(1 - 2 + 0.25), math.exp(1 - 2 + 1)])


def test_a_cycle_repeats_by_period_and_multiplies_the_seasonality():
    demand = BertrandDemand(slope=0, cycle=[1, 2, 0], seasonality=[1, 10])
    market = Market(horizon=8, prices=PRICES, demand=demand)
    for offset in 0, 0.5:
        found = [rate(market, period + offset, 1, [0, 50]) for period in range(1, 8)]
        assert found == pytest.approx([2, 0, 1, 20, 0, 10, 20])
