import pickle

import numpy as np
import pytest

from duopoly_env import InputError, LinearDemand, LogitDemand, Market, PowerDemand, load_market


def test_the_defaults_are_the_papers_example():
    spelt = Market(
        horizon=50, stock=(10, 10), cost=(10, 10), prices=range(10, 401, 10), delay=0.5,
        discount=1.0, sales="poisson", demand=PowerDemand(),
    )  # fmt: skip
    assert spelt == Market() == load_market("default") == pickle.loads(pickle.dumps(spelt))
    assert load_market("published") == spelt.replace(sales="bernoulli")


def test_a_market_is_immutable():
    with pytest.raises(ValueError, match="frozen"):
        Market().horizon = 3


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"horizn": 5}, "Did you mean 'horizon'"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 2.5}, "horizon"),
        ({"horizon": True}, "horizon"),
        ({"horizon": 10**9}, "horizon"),
        ({"stock": [3]}, "stock"),
        ({"stock": [3, -1]}, "stock"),
        ({"stock": [1, 2, 3], "cost": [1, 2]}, "3 firms, but cost lists 2"),
        ({"cost": float("nan")}, "cost"),
        ({"prices": []}, "prices"),
        ({"prices": [0, 10]}, "prices"),
        ({"prices": [10, 10]}, "listed twice"),
        ({"prices": {"start": 1, "stop": 400, "step": 1e-9}}, "larger step"),
        ({"delay": 1}, "delay"),
        ({"stock": [1, 1, 1], "delay": [0.6, 0.3]}, "delay"),
        ({"discount": 1.5}, "discount"),
        ({"sales": "normal"}, "'bernoulli' or 'expected'"),
        ({"sales": "expected"}, 'needs stock = "unlimited"'),
        ({"stock": ["unlimited", 3]}, "for all firms, or for none"),
        ({"stock": float("inf")}, 'or "unlimited"'),
        ({"stock": "infinite"}, 'or "unlimited"'),
        ({"stock": "unlimited", "salvage": 1}, "no leftovers"),
        ({"stock": "unlimited", "demand": {"kind": "logit", "arrivals": 1e9}}, "larger units"),
        ({"stock": [1, 1], "salvage": [1, 2, 3]}, "2 firms, but salvage lists 3"),
        ({"demand": {"cycle": [1, -1]}}, "cycle"),
        ({"demand": {"kind": "logti"}}, "Did you mean 'logit'"),
        ({"demand": {"substitution": 1}}, "substitution"),
        ({"demand": lambda t, p, r: 100 - p}, "-10 at time 0.5, price 110 and rival price 0"),
        ({"demand": lambda t, p, r: float("nan") if t > 3 else 1}, "nan at time 3.5"),
        ({"demand": lambda t, p, r: 1 / r}, "ZeroDivisionError"),
        ({"demand": lambda t, p, r: 3, "sales": "bernoulli"}, "is 1.5 at time 0.5, price 10"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(InputError) as caught:
        Market(**settings)
    assert words in str(caught.value)


def test_steps_give_the_prices_that_were_meant():
    market = Market(prices={"start": 9.99, "stop": 10.29, "step": 0.1}, cost=1)
    assert market.prices == (9.99, 10.09, 10.19, 10.29)


def test_firms_are_evenly_spaced_unless_offsets_are_given():
    assert Market(stock=[5] * 4).offsets == (0, 0.25, 0.5, 0.75)
    assert Market(stock=[5] * 3, delay=[0.1, 0.2]).offsets == (0, 0.1, 0.2)


@pytest.mark.parametrize(
    "demand",
    [LogitDemand(quality=(3, 4)), (LinearDemand(), PowerDemand()), lambda t, p, r: 1 / p],
)
def test_a_market_survives_json(demand):
    market = Market(horizon=3, demand=demand)
    assert Market.model_validate_json(market.model_dump_json()) == market


def test_replace_changes_the_number_of_firms():
    three = Market(cost=4, salvage=2).replace(stock=[3, 3, 3])
    assert three == Market(stock=[3, 3, 3], cost=4, salvage=2)
    assert three.replace(stock=5, cost=1, salvage=0) == Market(stock=[5] * 3, cost=1)
    assert three.replace(cost=[1, 2]) == Market(stock=3, cost=[1, 2], salvage=2)
    for uneven, key in (Market(cost=[1, 2]), "cost"), (Market(delay=0.3), "delay"):
        with pytest.raises(InputError, match=key):
            uneven.replace(stock=[3, 3, 3])


def test_arrays_and_series_count_as_lists():
    def market(kind):
        demand = LogitDemand(quality=kind([3, 4, 5]), cycle=kind([1, 2]), seasonality=kind([2, 1]))
        lists = {"stock": [1, 2, 3], "cost": [4, 5, 6], "salvage": [0, 1, 2], "delay": [0.2, 0.5]}
        return Market(demand=demand, prices=kind([9, 7]), **{k: kind(v) for k, v in lists.items()})

    assert market(np.array) == market(list)
    pandas = pytest.importorskip("pandas")
    assert market(lambda values: pandas.Series(values, list("cab")[: len(values)])) == market(list)


def test_newer_keys_are_stored_only_when_used():
    plain, newer = Market(), Market(salvage=[0, 1], demand=PowerDemand(cycle=[1, 2]))
    assert not {"salvage", "cycle"} & {*plain.model_dump(), *plain.model_dump()["demand"]}
    for market in newer, load_market("klein"):
        assert Market.model_validate_json(market.model_dump_json()) == market

    older = pickle.loads(pickle.dumps(plain))
    del vars(older)["salvage"], vars(older.demand)["cycle"]
    assert pickle.loads(pickle.dumps(older)) == plain
