"""Noisy sales that sell out, against SciPy's negative binomial and against the truth."""

import numpy as np
import pytest
from scipy import optimize, stats

from training.fitting import estimation, fit
from training.fitting.negative_binomial import NegativeBinomial
from training.fitting.sales_log import SalesLog


def demand_at(mean, noise, power):
    dispersion = 1 + noise * mean ** (power - 1)
    return stats.nbinom(mean / (dispersion - 1), 1 / dispersion)


def noisy_log(rows, noise, power, seed=0, stock=50):
    rng, period = np.random.default_rng(seed), np.arange(rows) % 2
    price, rival = rng.integers(10, 21, (2, rows))
    mean = np.exp(4.5 - 0.1 * price + 0.04 * rival) * np.where(period, 1.2, 0.8)
    demand = demand_at(mean, noise, power).rvs(random_state=rng)
    log = {"season": np.arange(rows) // 2, "period": period, "price": price, "rival_price": rival}
    return log | {"stock": np.full(rows, stock), "sales": np.minimum(demand, stock)}


@pytest.mark.parametrize(("noise", "power", "sample_rows"), [(1 / 3, 2, 20_000), (6, 1, 500)])
def test_it_is_scipys_censored_negative_binomial(monkeypatch, noise, power, sample_rows):
    monkeypatch.setattr(estimation, "SAMPLE_ROWS", sample_rows)
    log = noisy_log(2000, noise, power)
    x = np.c_[
        np.ones(2000), (15 - log["price"]) / 10, (log["rival_price"] - 15) / 10, log["period"]
    ]

    def loss(vector):
        demand = demand_at(np.exp(x @ vector[:4]), np.exp(vector[4]), power)
        return -np.where(
            log["sales"] == 50, np.log(demand.sf(49)), demand.logpmf(log["sales"])
        ).sum()

    start = np.array([3.4, 1, 0.4, 0.4, np.log(noise)])
    best = optimize.minimize(
        loss, start, method="SLSQP", tol=1e-9, bounds=np.c_[start - 0.5, start + 0.5]
    ).x
    steps = 1e-3 * np.eye(5)
    slopes = [optimize.approx_fprime(best + step, loss, 1e-4) for step in (*steps, *-steps)]
    stderr = np.sqrt(np.diag(np.linalg.inv(np.subtract(slopes[:5], slopes[5:]) / 2e-3)))

    result = fit(log, kind="exponential", cycle=2)
    found, error, ratio = result.parameters, result.stderr, np.exp(best[3])
    assert result.distribution == "negative binomial"
    assert [found["slope"], found["cross"]] == pytest.approx(best[1:3] / 10, rel=1e-3)
    assert [error["slope"], error["cross"]] == pytest.approx(stderr[1:3] / 10, rel=5e-3)
    assert found["cycle"] == pytest.approx([2 / (1 + ratio), 2 * ratio / (1 + ratio)], rel=1e-3)
    assert error["cycle"][0] == pytest.approx(np.prod(found["cycle"]) / 2 * stderr[3], rel=5e-3)
    excess = np.exp(best[4]) * np.exp(x @ best[:4]) ** (power - 1)
    assert result.dispersion == pytest.approx(1 + excess.mean(), rel=1e-2)
    assert abs(found["slope"] - 0.1) < 3 * error["slope"] < 0.03
    assert any("judged by a negative binomial" in warning for warning in result.warnings)


def test_doubt_about_the_noises_power_widens_the_errors(monkeypatch):
    log = noisy_log(100, 1 / 3, 2)
    doubtful = fit(log, kind="exponential")
    monkeypatch.setattr(estimation, "SAMPLE_ROWS", 99)
    assert doubtful.stderr["slope"] > 1.02 * fit(log, kind="exponential").stderr["slope"]


@pytest.mark.parametrize("power", [1, 2])
def test_the_expected_sales(power):
    stock, one, count = np.array([1, 2, 9, np.inf]), np.ones(4), np.arange(1000)[:, None]
    log = SalesLog(one, one, one, stock, one, one, one, one)
    by_hand = (demand_at(6, 0.7, power).pmf(count) * np.minimum(count, stock)).sum(axis=0)
    assert NegativeBinomial(0.7, power).expected_sales(log, 6 * one) == pytest.approx(by_hand)


def test_the_kinds_are_compared_with_the_noise(monkeypatch):
    result = fit(noisy_log(400, 1 / 3, 2))
    assert result.distribution == "negative binomial"
    assert result.comparison[-1].kind == "power"
    monkeypatch.setattr(estimation, "_CLEAR_NOISE", np.inf)
    assert result.comparison[0].deviance < fit(noisy_log(400, 1 / 3, 2)).comparison[0].deviance / 2


def test_poisson_stays_unless_sales_are_noisy_and_often_sell_out():
    calm, rare = noisy_log(1000, 1e-6, 1), noisy_log(1000, 1 / 3, 2, stock=190)
    for log in calm, rare:
        result = fit(log, kind="exponential", cycle=2)
        assert (result.distribution, result.censored > 0) == ("poisson", True)


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "power"), [(1 / 3, 2), (6, 1)])
def test_the_intervals_hold_the_truth(noise, power):
    fits = [fit(noisy_log(500, noise, power, n), kind="exponential", cycle=2) for n in range(150)]
    errors = np.array([(each.parameters["slope"] - 0.1) / each.stderr["slope"] for each in fits])
    assert np.mean(abs(errors) < 1.96) > 0.9
    assert errors.std() == pytest.approx(1, abs=0.15)
