import csv
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import training
from duopoly_env import InputError, Market, market_to_toml
from training.cli import app

MARKET = Market(horizon=3, stock=[2, 3], prices=[100, 200, 300], salvage=20)


def solve(words):
    Path("m.toml").write_text(market_to_toml(MARKET))
    result = CliRunner().invoke(app, f"solve {words} --market m.toml", catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_rows_are_the_same_in_python_in_a_file_and_on_the_command_line(folder):
    rows = training.solve("fk", market=MARKET).rows()
    assert training.solve("fk", "fk.csv", market=MARKET) == len(rows)
    written = csv.DictReader(Path("fk.csv").read_text().splitlines())
    assert [float(row["value"]) for row in written] == [row["value"] for row in rows]
    assert json.loads(solve("fk --json"))["rows"] == rows
    assert len(solve("fk").splitlines()) == len(rows) + 1


@pytest.mark.parametrize("agent", ["fk", "undercut"])
def test_unlimited_stock_has_one_row_for_each_period_and_rivals_price(agent):
    market = MARKET.replace(stock="unlimited", salvage=0)
    rows = training.solve(agent, market=market).rows()
    assert len(rows) == 3 * 3 + 1
    assert {(row["stock"], row["rival_stock"]) for row in rows} == {(None, None)}
    profit = training.evaluate(agent, agent, market=market).profit[0]
    assert rows[0]["value"] == pytest.approx(profit)


def test_a_saved_equilibrium_earns_what_its_certificate_says(folder):
    certificate = json.loads(solve("equilibrium:rounds=6 --save eq --json"))["certificate"]
    for seat in range(2):
        scored = training.score("eq", "eq", market=MARKET, seat=seat)
        claimed = certificate["profit"][seat], certificate["ceiling"][seat]
        assert (scored.profit, scored.ceiling) == pytest.approx(claimed)
    assert "NashConv" in solve("equilibrium:rounds=6")
    with pytest.raises(InputError, match="overwrite"):
        training.solve("fk", market=MARKET, save="eq")
