import csv
import json
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from duopoly_env import InputError, Market
from training.cli import sweeps
from training.evaluation import evaluate, parse_grid, sweep
from training.evaluation.sweep_grid import check_grid, market_at

MARKET = Market(horizon=3, stock=2, prices=[100, 200, 300])


def test_each_row_is_that_markets_evaluation_or_a_reason(folder):
    demand = 'demand = { kind = "function", function = "d.py:rate" }'
    Path("m.toml").write_text(f"horizon = 3\nprices = [100, 200]\n{demand}")
    Path("d.py").write_text("def rate(time, price, rival): return (1 + time) * 50 / price")
    (app := typer.Typer()).command()(sweeps.sweep)
    words = "fk uk --market m.toml --vary delay=.2,1.5 --vary stock=[1,2],unlimited,900000"
    result = CliRunner().invoke(app, f"{words} --workers 1 --out s.csv --json")
    assert result.exit_code == 0, (result.stderr, result.exception)
    rows = json.loads(result.stdout)["rows"]
    for row, stock in zip(rows, ["[1, 2]", '"unlimited"'], strict=False):
        Path("one.toml").write_text(f"delay = 0.2\nstock = {stock}\n" + Path("m.toml").read_text())
        assert (row["profit_0"], row["profit_1"]) == evaluate("fk", "uk", market="one.toml").profit
    assert "GB" in rows[2]["reason"] and all("delay" in row["reason"] for row in rows[3:])
    assert "warning: 4 of 6 points" in result.stderr and Path("s.png").exists()
    written = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert [row["reason"] or None for row in written] == [row["reason"] for row in rows]


def test_values_are_read_as_in_a_market_file():
    texts = [" Stock = 5, [5, 6],unlimited", "prices={start=1,stop=3,step=1},", "delay=.5,1e-1"]
    assert parse_grid(texts) == {
        "stock": [5, [5, 6], "unlimited"],
        "prices": [{"start": 1, "stop": 3, "step": 1}],
        "delay": [0.5, 0.1],
    }
    assert json.dumps(check_grid(MARKET, {"cost": np.arange(2)})) == '{"cost": [0, 1]}'


def test_a_demands_key_changes_for_each_firm_and_a_new_kind_keeps_the_seasons():
    by_firm = MARKET.replace(demand=[{"drift": 0.5, "seasonality": [1, 2]}, {"drift": 0}])
    changed = market_at(dict(by_firm), {"demand.scale": 7})
    assert [(model.scale, model.drift) for model in changed.demand] == [(7, 0.5), (7, 0)]
    first, _ = market_at(dict(by_firm), {"demand.kind": "Linear", "demand.slope": 0.01}).demand
    assert (first.kind, first.slope, first.seasonality) == ("linear", 0.01, (1, 2))


@pytest.mark.parametrize(
    ("agents", "texts", "message"),
    [
        ("fk uk", ["delay"], "its values"),
        ("fk uk", ["delay=0.1,,0.2"], "its values"),
        ("fk uk", ["stock=1", "STOCK=2"], "twice"),
        ("fk uk", ["stock=[1,2"], "cannot read"),
        ("fk uk", ["dealy=0.5"], "Did you mean 'delay'"),
        ("fk uk", ["scale=1"], "as demand.scale"),
        ("fk uk", ["demand.slope=1"], "unknown key"),
        ("fk uk", [f"{key}={'1,' * 50}" for key in ("stock", "cost", "horizon")], "125,000"),
        ("fk", ["delay=0.5"], "one agent for each"),
        ("fk none.py:agent", ["delay=0.5"], "no file"),
    ],
)
def test_a_mistake_is_refused_before_any_work(agents, texts, message):
    with pytest.raises(InputError, match=message):
        sweep(*agents.split(), vary=parse_grid(texts), market=MARKET)
