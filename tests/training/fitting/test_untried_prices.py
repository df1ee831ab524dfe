"""The grid of prices, and advice beyond the log's."""

import numpy as np
import pytest

import training
from duopoly_env import Market
from training.fitting import fit, untried_prices


def log_with(rival_prices, slope=0.011):
    rng = np.random.default_rng(0)
    price, rival = rng.uniform(80, 100, 400).round(2), rng.choice(rival_prices, 400).round(2)
    sales = rng.poisson(np.exp(7 - slope * (price - 90)))
    return {"period": np.arange(400) % 4, "price": price, "rival_price": rival, "sales": sales}


@pytest.mark.parametrize(
    "rival",
    [
        np.linspace(40, 78),
        np.linspace(2, 3),
        np.linspace(60, 160),
        np.append(np.linspace(110, 150), 9999),
        np.array([49.99, 59.99, 69.99]),
    ],
)
def test_the_grid_covers_both_firms_prices(rival):
    log = log_with(rival)
    grid = np.array(fit(log, kind="exponential").market.prices)
    asked = np.append(log["price"], log["rival_price"])
    assert (abs(grid[:, None] / asked - 1).min(axis=0) < 0.05).all()
    assert len(grid) <= 50


def test_a_rival_among_the_firms_prices_leaves_one_step():
    result = fit(log_with(np.linspace(79, 101)), kind="exponential")
    assert set(np.diff(result.market.prices[1:-1])) == {0.5}
    assert result.warnings == []


def test_advice_far_from_the_log_is_counted(monkeypatch):
    log = log_with(np.linspace(40, 78), slope=0.02)
    assert "100% of the rows" in fit(log, kind="exponential").warnings[0]
    assert fit(log_with(np.linspace(40, 78)), kind="exponential").warnings == []

    log["sales"] //= 200
    market = Market(horizon=4, stock=60, cost=0, prices=range(40, 201, 10))
    result = fit(log, kind="exponential", market=market)
    table = training.solve("uk", market=result.market).rows()
    share = np.mean([not 80 <= row["price"] <= 110 for row in table])
    assert 0.1 < share < 0.99
    assert f"{share:.0%} of the rows of UK's table" in result.warnings[-1]

    monkeypatch.setattr(untried_prices, "_MOST_CELLS", 10)
    assert "13 of the market's 17" in fit(log, kind="exponential", market=market).warnings[-1]
