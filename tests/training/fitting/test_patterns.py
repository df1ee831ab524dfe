"""Warnings about sales that stray from the fit in a pattern."""

import numpy as np
import pytest

from training.fitting import fit


def plain(period, price, rival):
    return np.exp(3.5 - 0.03 * price)


@pytest.mark.parametrize(
    ("factor", "mend", "options"),
    [
        (lambda period, price: 1 + (period % 7 > 4), "--cycle 7", {"cycle": 7}),
        (lambda period, price: 1 + (period >= 21), "--seasonality 4", {"seasonality": 4}),
        (lambda period, price: 1 + (abs(price - 45) < 10), "leave out --kind", None),
    ],
)
def test_a_pattern_is_named_with_the_option_that_mends_it(make_log, factor, mend, options):
    log = make_log(lambda *row: plain(*row) * factor(*row[:2]), periods=28)
    assert [mend in warning for warning in fit(log, kind="exponential").warnings] == [True]
    if options:
        assert fit(log, kind="exponential", **options).warnings == []


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_no_pattern(make_log, seed):
    noise = np.random.default_rng(seed).gamma(2, 1 / 2, (20, 20))
    warnings = fit(
        make_log(lambda *row: noise * plain(*row), seed=seed), kind="exponential"
    ).warnings
    assert ["far from Poisson" in warning for warning in warnings] == [True]
