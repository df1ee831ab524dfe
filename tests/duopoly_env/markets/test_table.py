import numpy as np
import pytest

from duopoly_env import InputError, Market, TableDemand, load_market, market_to_toml
from duopoly_env.markets import pair_mean, tabulate

RATES = np.arange(12).reshape(2, 2, 3) / 7


def market_of(rates, **keys):
    demand = {"kind": "table", "rates": rates, **keys}
    return Market(horizon=3, prices=[20, 30], delay=0.75, demand=demand)


@pytest.mark.parametrize("parts", [1, 2])
def test_an_interval_has_the_rate_of_the_part_in_which_it_starts(parts):
    rates = tabulate(market_of(RATES[:parts], cycle=[1, 2]))
    for move, start in enumerate([0.75, 1, 1.75, 2, 2.75], start=1):
        weight = (0.25 if move % 2 else 0.75) * (2 if int(start) == 1 else 1)
        for firm, action, rival in np.ndindex(2, 2, 3):
            wanted = weight * RATES[int(start / 3 * parts), action, rival]
            assert pair_mean.py_func(rates, move, firm, action + 1, rival) == pytest.approx(wanted)


def test_tables_come_back_from_a_file_to_the_last_bit(tmp_path):
    market = market_of(RATES).replace(demand=[TableDemand(rates=r) for r in (RATES, RATES * 1e-9)])
    (tmp_path / "market.toml").write_text(market_to_toml(market))
    assert load_market(tmp_path / "market.toml") == market


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        (RATES[0], "should be numbers by"),
        ([[["1", "2", "3"]] * 2], "should be numbers by"),
        ([[[1, 2, 3], [1, 2]]], "equally long"),
        (RATES[..., 1:], "needs 2 rows of 3 entries"),
        (-RATES, "not negative"),
        (RATES * np.nan, "finite"),
    ],
)
def test_a_bad_table_is_refused(rates, cause):
    with pytest.raises(InputError, match=cause):
        market_of(rates)
