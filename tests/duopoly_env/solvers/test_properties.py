import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import agents
import training
from duopoly_env import LinearDemand, LogitDemand, Market, PowerDemand, load_market
from tests.literal import Game, literal_policy


def wavy(time, price, rival):
    return (1 + np.sin(time)) * 40 / (price + 40) * (0.5 if 0 < rival < price else 1)


DEMANDS = [
    PowerDemand(scale=5e4, substitution=0.6),
    LogitDemand(quality=(3, 4), seasonality=(0.5, 1)),
    LinearDemand(),
    (LinearDemand(slope=0.002, cross=0), PowerDemand()),
]
markets = st.builds(
    Market,
    horizon=st.integers(1, 6),
    stock=st.tuples(*[st.integers(1, 4)] * 2),
    cost=st.tuples(*[st.integers(0, 60)] * 2),
    prices=st.lists(
        st.integers(2, 30).map(lambda n: 9.99 * n), min_size=1, max_size=5, unique=True
    ),
    delay=st.floats(0.05, 0.95),
    discount=st.sampled_from([1, 0.95, 0.5]),
    sales=st.sampled_from(["poisson", "bernoulli"]),
    demand=st.sampled_from(DEMANDS),
    salvage=st.sampled_from([0, (15, -5)]),
)
enumerable = st.builds(
    Market,
    horizon=st.just(2),
    stock=st.tuples(*[st.integers(1, 2)] * 2),
    cost=st.tuples(*[st.integers(0, 30)] * 2),
    prices=st.sampled_from([[60, 90], [70, 100, 150]]),
    delay=st.floats(0.2, 0.8),
    discount=st.sampled_from([1, 0.5]),
    sales=st.sampled_from(["poisson", "bernoulli"]),
    demand=st.just(DEMANDS[0]),
)
memoryless = st.sampled_from(
    ["fk", "uk", "fixed", "undercut", "random", "best-response:against=uk"]
)
SMALLEST = Market(horizon=1, stock=1, prices=[50])


@given(markets, memoryless, memoryless)
@example(SMALLEST, "fk", "random")
@example(Market(horizon=5, stock="unlimited", prices=[50, 80, 120]), "random", "fk")
@example(load_market("klein").replace(horizon=5), "undercut", "random")
@example(Market(horizon=5, stock=(2, 4), prices=[9.99, 50, 99.5], demand=wavy), "uk", "fk")
@example(Market(horizon=5, stock=(2, 4), demand=LinearDemand()), "fk", "uk")
@example(Market(horizon=5, stock=(2, 4), demand=LogitDemand()), "fk", "uk")
def test_exact_equals_simulated(market, first, second):
    exact = training.evaluate(first, second, market=market)
    simulated = training.evaluate(first, second, market=market, episodes=5_000)
    assert (exact.method, simulated.method) == ("exact", "simulated")
    error = np.array(exact.std) / np.sqrt(5_000)
    assert np.all(abs(np.subtract(exact.profit, simulated.profit)) <= 4.5 * error + 0.05)
    assert simulated.std == pytest.approx(exact.std, rel=0.1, abs=4)
    assert simulated.leftover == pytest.approx(exact.leftover, abs=0.08)


@given(markets, memoryless, memoryless, st.integers(0, 1))
@example(SMALLEST, "uk", "uk", 1)
def test_nobody_beats_the_best_response_or_the_cartel(market, agent, rival, seat):
    found = training.score(agent, rival, market=market, seat=seat)
    assert found.profit <= found.ceiling + 1e-5
    joint = sum(training.evaluate(agent, rival, market=market).profit)
    assert joint <= training.cartel_profit(market) + 1e-5


@given(
    markets, st.sampled_from(["pk", "bayes:against=uk", "bayes:against=random"]), st.integers(0, 1)
)
@example(SMALLEST, "pk", 0)
def test_agents_with_memory_do_not_beat_it_either(market, agent, seat):
    found = training.score(agent, "uk", market=market, seat=seat, episodes=500)
    assert found.profit <= found.ceiling + 4.5 * found.stderr + 0.5


@settings(max_examples=8)
@given(enumerable)
def test_fk_is_an_equilibrium_by_a_search_of_all_strategies(market):
    """The search also gives the NashConv of a pair that is none, so it is not just always zero."""
    game = Game(market)

    def searched_gain(specs):
        policies = [literal_policy(agents.make(s, market, seat)) for seat, s in enumerate(specs)]
        return sum(
            game.best_deviation(policies[1 - seat], seat, True) - game.outcome(policies, seat)[0]
            for seat in range(2)
        )

    assert searched_gain(["fk", "fk"]) == pytest.approx(0, abs=1e-6)
    assert training.nash_conv("fk", "fk", market=market) == pytest.approx(0, abs=1e-6)
    gain = searched_gain(["uk", "random"])
    assert 0.01 < gain == pytest.approx(training.nash_conv("uk", "random", market=market))
