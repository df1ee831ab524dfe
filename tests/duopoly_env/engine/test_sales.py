import numpy as np
import pytest
from scipy import stats

import training
from duopoly_env import Market
from duopoly_env.engine.sales import TAIL, sales_pmf
from duopoly_env.simulation import simulate
from training.evaluation.outcomes import seated

MEANS = [0.001, 0.3, 0.9, 2.5, 40, 900]


@pytest.mark.parametrize("mean", MEANS)
def test_the_law_is_poissons_up_to_the_stated_tail(mean):
    pmf = np.zeros(2001)
    terms = sales_pmf(float(mean), False, 2000, pmf)
    assert pmf == pytest.approx(stats.poisson.pmf(range(2001), mean), abs=1e-10)
    assert stats.poisson.sf(terms - 1, mean) < TAIL


@pytest.mark.parametrize("mean", MEANS[1:])
def test_sales_are_poisson_and_independent(mean):
    market = Market(horizon=1, stock=2000, cost=0, prices=[1], demand=lambda t, p, r: 2 * mean)
    blocks = simulate(market, seated(["fixed"] * 2, market), 40_000, seed=1)
    sales = np.concatenate([block.profit for block in blocks])
    counts = np.arange(2000)
    seen = np.bincount(sales.ravel().astype(int), minlength=2000).cumsum() / sales.size
    assert abs(seen - stats.poisson.cdf(counts, mean)).max() < 1.95 / np.sqrt(sales.size)
    assert abs(np.corrcoef(sales.T)[0, 1]) < 0.02


def test_hundreds_of_sales_an_interval_are_solved():
    market = Market(horizon=1, stock=(330, 280), cost=0, prices=[1], demand=lambda t, p, r: 600)
    expected = [stats.poisson.sf(range(stock), 300).sum() for stock in market.stock]
    assert training.evaluate("fk", "uk", market=market).profit == pytest.approx(expected)
