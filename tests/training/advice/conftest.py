import warnings

import pytest

import training
from duopoly_env import InputWarning
from training.advice import estimates, planning


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    """Few draws and fits. An advice's warnings are in its result, and any other is a fault."""
    for name, value in {"_DRAWS": 6, "_LEAST_DRAWS": 6, "_PLANNING_FITS": 1}.items():
        monkeypatch.setattr(estimates, name, value)
    monkeypatch.setattr(planning, "_ROUNDS", 3)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", InputWarning)
        yield


@pytest.fixture
def logged():
    """The rows of some seasons at random prices. With turns, a row is one interval."""

    def log(market, rival, seasons, seat=0):
        rows, firms = [], [rival, "random"] if seat else ["random", rival]
        parts = 1 if market.simultaneous else 2
        for number in range(seasons):
            season = training.play(*firms, market=market, seed=number)
            for move in range(parts - 1, parts * market.horizon):
                rows.append(
                    {"season": number, "period": move // parts + 1, "duration": 1 / parts}
                    | {"price": season.prices[move, seat], "sales": season.sales[move, seat]}
                    | {"rival_price": season.prices[move, 1 - seat]}
                    | {"stock": season.stock[move, seat]}
                )
        return rows

    return log
