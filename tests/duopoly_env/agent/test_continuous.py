import numpy as np
import pytest

from duopoly_env import InputError, Market
from duopoly_env.agent import discrete_actions

MARKET = Market(horizon=4, stock=2, prices=[10, 20, 50, 110])


def test_the_nearest_price_is_set():
    given = np.random.default_rng(0).uniform(-1.5, 1.5, (200, 1))
    nearest = abs(60 + 50 * given - MARKET.prices).argmin(1)
    assert (discrete_actions(MARKET, given, 200) == nearest).all()
    assert discrete_actions(MARKET, [-np.inf, -0.5, np.inf], 3).tolist() == [0, 1, 3]


@pytest.mark.parametrize("given", [[0.0, np.nan], [[0.0, 0.5]], [0.0], ["a", "b"], [[0], [0, 1]]])
def test_what_is_no_continuous_action_is_refused(given):
    with pytest.raises(InputError, match="continuous action"):
        discrete_actions(MARKET, given, 2)
