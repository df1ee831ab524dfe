import warnings

import numpy as np
import pytest

from duopoly_env.errors import InputWarning


@pytest.fixture(autouse=True)
def _only_input_warnings():
    """A fit's warnings are in its result. Any other warning, such as NumPy's, is a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", InputWarning)
        yield


@pytest.fixture
def make_log():
    """Columns of Poisson sales at random prices, at the rate `rate(period, price, rival_price)`."""

    def make(rate, seasons=20, periods=20, stock=None, seed=0):
        rng, shape = np.random.default_rng(seed), (seasons, periods)
        season, period = np.indices(shape)
        price, rival = rng.uniform(20, 100, (2, *shape)).round(2)
        rival[rng.random(shape) < 0.1] = 0
        log = {"season": season, "period": period, "price": price, "rival_price": rival}
        log["sales"] = rng.poisson(rate(period, price, rival))
        if stock is not None:
            log |= {"stock": np.full(shape, stock), "sales": np.minimum(log["sales"], stock)}
        return {name: column.ravel() for name, column in log.items()}

    return make
