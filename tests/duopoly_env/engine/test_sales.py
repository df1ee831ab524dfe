import numpy as np
import pytest
from scipy import stats

import training
from duopoly_env import Market
from duopoly_env.engine import Batch
from duopoly_env.engine.sales import TAIL, sales_pmf
from duopoly_env.simulation import simulate
from training.evaluation.outcomes import seated

MEANS = [0.001, 0.3, 0.9, 2.5, 40, 900]


@pytest.mark.parametrize("mean", MEANS)
def test_the_pmf_is_poissons_up_to_the_stated_tail(mean):
    pmf = np.zeros(2001)
    terms = sales_pmf(float(mean), False, 2000, pmf)
    assert pmf == pytest.approx(stats.poisson.pmf(range(2001), mean), abs=1e-10)
    assert stats.poisson.sf(terms - 1, mean) < TAIL


@pytest.mark.parametrize("mean", [*MEANS, 1.0, 5000])
def test_a_draw_is_the_poisson_quantile_of_its_luck(mean):
    market = Market(horizon=1, stock="unlimited", cost=0, prices=[1], demand=lambda *_: 2 * mean)
    batch = Batch(market, 500, tables=[np.ones((1,) * 5, np.int16)] * 2)
    batch.seed(0)
    batch.open(batch.rows)
    luck = [[splitmix(int(key), 2 + firm) for firm in range(2)] for key in batch.state.key]
    assert batch.state.sold.tolist() == stats.poisson.ppf(luck, mean).tolist()


def splitmix(key, index):
    bits = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        bits = (bits ^ bits >> shift) * factor % 2**64
    return (bits >> 11) / 2**53


@pytest.mark.parametrize("mean", [0.3, 2.5])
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
