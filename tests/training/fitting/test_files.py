"""The market file, the picture and the command."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import training
from duopoly_env import Market, load_market
from duopoly_env.errors import InputError, InputWarning
from training.cli import app
from training.fitting import demand_plot, fit, market_file


def rate(period, price, rival):
    return np.exp(2.5 - 0.03 * price)


def test_the_command(folder, make_log):
    log = make_log(rate, stock=9)
    header = ",".join(log).replace(",price", ",ADR")
    np.savetxt("log.csv", np.transpose(list(log.values())), "%g", ",", header=header, comments="")
    words = ["fit", "log.csv", "--column", "price=ADR", "--out", "m.toml"]

    shown = CliRunner().invoke(app, words)
    assert "held-out seasons" in shown.stdout
    assert Path("m.png").read_bytes().startswith(b"\x89PNG")
    text, market = Path("m.toml").read_text(), load_market("m.toml")
    assert "format_version = 1" in text
    assert "# The horizon comes from the log" in text
    assert (market.horizon, market.stock, market.cost) == (20, ("unlimited",) * 2, (0, 0))
    assert market.prices[-1] == max(log["price"].max(), log["rival_price"].max())
    assert len(market.prices) <= 50

    again = CliRunner().invoke(app, [*words, "--kind=linear"])
    assert (again.exit_code, Path("m.toml").read_text()) == (2, text)
    more = ["--kind=linear", "--market=small.toml", "--overwrite", "--json"]
    document = json.loads(CliRunner().invoke(app, words + more).stdout)
    assert {"kind", "parameters", "stderr", "dispersion", "warnings"} <= document.keys()
    demand = {"kind": "linear", **document["parameters"]}
    assert load_market("m.toml") == load_market("small.toml").replace(demand=demand)
    assert "--market" in Path("m.toml").read_text()


def test_the_flags_that_settle_a_log(folder):
    rows = [f"0{day}/01/2024,{name},{day},{20 - day}" for day in range(1, 9) for name in "ab"]
    Path("log.csv").write_text("\n".join(["period,SKU,price,sales", *rows]))
    words = ["fit", "log.csv", "--kind=linear", "--json"]
    for flag, value in ("--dates", "day-first"), ("--where", "sku=A"):
        assert flag in CliRunner().invoke(app, words).stderr
        words += [flag, value]
    assert json.loads(CliRunner().invoke(app, words).stdout)["observations"] == 8


def test_a_log_of_huge_sales_and_no_periods_plays(make_log, monkeypatch):
    monkeypatch.setattr(market_file, "_MOST_PERIODS", 30)
    log = make_log(lambda *row: 1e7 * rate(*row))
    with pytest.warns(InputWarning, match="no rival's price"):
        market = fit({"price": log["price"], "sales": log["sales"]}, kind="exponential").market
    assert (market.horizon, market.unlimited, market.sales) == (30, True, "expected")
    season = training.play("fixed:price=50", "fixed:price=60", market=market, seed=0)
    assert season.sales[1:3, 0].sum() == pytest.approx(1e7 * rate(0, 50, 60), rel=1e-3)


def test_a_few_prices_are_kept_and_periods_are_held_out(make_log):
    log = make_log(rate, seasons=2)
    result = fit(log | {"price": log["price"] // 40 * 40 + 9.99, "rival_price": [60] * 40})
    assert (result.market.prices, result.held_out) == ((9.99, 49.99, 60, 89.99), "periods")


def test_a_market_that_is_unlike_the_log_is_warned_of(make_log):
    market = Market(horizon=5, prices=(500, 600), stock=(2, 2, 2))
    result = fit(make_log(rate), kind="exponential", seasonality=2, market=market)
    for words, warning in zip(
        ("squeezed", "a guess", "13% shorter", "has 3", "100% of the rows"),
        result.warnings,
        strict=True,
    ):
        assert words in warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "logt"}, "Did you mean 'logit'"),
        ({"cycle": 0}, "cycle must be a whole number"),
        ({"cycle": 21}, "a season has only 20 periods"),
        ({"columns": {"prize": "x"}}, "Did you mean 'price'"),
        ({"decimal": "dot"}, "unknown decimal mark"),
        ({"log": "log.csv", "out": "log.csv", "overwrite": True}, "different names"),
        ({"log": "nowhere.csv"}, "nowhere.csv: cannot read it"),
        ({"log": 3}, "a file's path or a data frame"),
        ({"log": {"price": [9], "sales": [1]}}, "needs at least 5"),
    ],
)
def test_bad_options(folder, make_log, options, message):
    with pytest.raises(InputError, match=message):
        fit(**{"log": make_log(rate)} | options)


def test_the_demand_of_a_simultaneous_market_is_drawn_at_whole_times(monkeypatch, tmp_path):
    drawn = []
    monkeypatch.setattr(demand_plot, "save", lambda figure, path: drawn.append(figure))
    demand_plot.plot_demand("calvano", tmp_path / "demand.png")
    alone = drawn[0].axes[0].lines[0]
    weights = np.exp((2 - alone.get_xdata()) / 0.25)
    np.testing.assert_allclose(alone.get_ydata(), weights / (1 + weights))
