"""Advice from simulated logs, against the markets that made them."""

import csv
import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import training
from duopoly_env import ExponentialDemand, InputError, Market, PowerDemand
from training.advice import advise, by_item, saving
from training.advice.figures import most_informative, nearly_as_good
from training.advice.history import firm_record
from training.advice.planning import PlanningMarket
from training.advice.situation import FirmState
from training.cli import app
from training.fitting import LogOptions, Remarks, read_log

TRUE = Market(
    moves="simultaneous", horizon=5, stock=4, cost=5, prices=range(20, 101, 20),
    demand=ExponentialDemand(intercept=1, slope=0.045, cross=0.025),
)  # fmt: skip
RULES = TRUE.replace(demand=PowerDemand())


def shop(periods, **more):
    """A lone seller's log, whose revenue is highest at the price 20."""
    price = np.resize([10, 15, 20, 25, 30, 40, 20, 25], len(periods))
    sales = np.random.default_rng(0).poisson(np.exp(7 - price / 20))
    return {"period": periods, "price": price, "sales": sales} | more


@pytest.mark.parametrize(
    ("moves", "seat"), [("simultaneous", 0), pytest.param("alternating", 1, marks=pytest.mark.slow)]
)
def test_it_nears_the_ceiling_and_states_its_gain(logged, moves, seat):
    true = TRUE.replace(moves=moves)
    log = logged(true, "undercut", 60, seat)
    advice = advise(log, market=RULES.replace(moves=moves), seat=seat)
    score = training.score(advice.agent, "undercut", market=true, seat=seat)
    fixed = max(
        training.score(f"fixed:price={price}", "undercut", market=true, seat=seat).profit
        for price in TRUE.prices
    )
    assert advice.uses_replies
    assert score.share > 0.95
    assert advice.gain == pytest.approx(score.profit - fixed, abs=0.05 * fixed)
    assert advice.fixed_profit == pytest.approx(fixed, rel=0.15)
    with pytest.raises(InputError, match="stock differ"):
        training.score(advice.agent, "uk", market=true.replace(stock=3), seat=seat)


@pytest.mark.parametrize("moves", ["simultaneous", "alternating"])
@pytest.mark.parametrize("seat", range(2))
def test_one_pass_and_a_simulation_give_each_fixed_prices_profit(moves, seat, monkeypatch):
    rng = np.random.default_rng(0)
    planning = PlanningMarket(
        RULES.replace(moves=moves, discount=0.8, salvage=9), seat, replies=True
    )
    rates, rival = rng.random((5, 5, 6)), rng.dirichlet([1] * 5, (5, 1, 6, 5, 5))
    state = FirmState(0, 4, 0, 0)
    for level in 1, 4:
        outcome = planning.outcome(rates, rival, np.full((5, 1, 6, 5, 1), level), state)
        assert outcome.fixed[level - 1] == pytest.approx(outcome.season)
    monkeypatch.setattr(by_item, "_SEASONS", 5000)
    plan = rng.integers(1, 6, (5, 1, 6, 5, 1))
    exact, tables = planning.outcome(rates, rival, plan, state), [plan, rival][:: 1 - 2 * seat]
    found = by_item.simulated_profits(
        planning.rules, seat, np.ones(2), np.stack([rates] * 2), tables
    )
    assert found == pytest.approx([exact.season, *exact.fixed], rel=0.03)


def test_a_log_becomes_what_the_firm_saw():
    log = {"season": [1] * 4, "period": [1, 2, 4, 5], "price": [21, 40, 60, 100]}
    log |= {"rival_price": [40, 60, 80, 0], "stock": [4, 3, 3, 1], "sales": [1, 0, 2, 0]}
    rows = read_log(log, LogOptions(), Remarks()).rows
    assert np.array(firm_record(rows, RULES, 0, lot=1))[:, 0].tolist() == [
        [4, 3, 0, 3, 1],
        [1, 2, 0, 3, 5],
        [1, 0, 0, 2, 0],
        [0, 2, 0, 0, 4],
        [2, 3, 0, 0, 0],  # the rival sold out in period 4
    ]


def test_the_command_advises_on_the_season_in_progress(folder, logged, monkeypatch):
    monkeypatch.setattr(saving, "save", lambda figure, path: path.touch())
    rows = logged(TRUE, "undercut", 10)
    rows.append(rows[0] | {"season": 99, "price": 60, "rival_price": 80, "sales": 1})
    with Path("log.csv").open("w", newline="") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    words = ["advise", "log.csv", "--cost", "5", "--out", "advice"]
    shown = CliRunner().invoke(app, words).stdout
    with Path("advice/prices.csv").open() as file:
        table = {tuple(row[:4]): float(row[4]) for row in list(csv.reader(file))[1:]}
    assert shown.startswith(f"Ask {table['2', '3', '60.0', '80.0']:g} in period 2 (3 in stock")
    assert training.score("advice", "undercut", market=TRUE).share > 0.8
    assert "--overwrite" in CliRunner().invoke(app, words).stderr

    state = ["--period=5", "--stock=1", "--price=40", "--rival-price=20", "--json"]
    found = json.loads(CliRunner().invoke(app, words[:4] + state).stdout)
    assert (found["period"], found["price"]) == (5, table["5", "1", "40.0", "20.0"])


def test_a_log_without_stock_or_seasons_is_advised_by_its_demand():
    advice = advise(shop([f"2024-W{week:02}" for week in range(1, 41)]))
    assert (advice.price, advice.period, advice.stock) == (20, "2024-W41", None)
    assert "demand alone" in advice.notes[0]
    assert advice.rows()[0] == {"period": "2024-W41", "rival_price": None, "price": 20}


def test_a_price_far_from_the_log_is_warned_of():
    market = Market(horizon=1, stock="unlimited", cost=40, prices=range(10, 61, 10))
    advice = advise(shop(range(40)), market=market)
    assert advice.price == 60
    assert ["more than 10%" in advice.warnings[0], "highest" in advice.warnings[1]] == [True] * 2


@pytest.mark.slow
def test_a_large_stock_is_paced_in_lots():
    """Five periods are left for 1,110 items. At 30 they would sell 245 each, and at 35 190."""
    market = Market(moves="simultaneous", horizon=13, stock=6_000, cost=0, prices=range(10, 41, 5))
    log = shop(range(1, 9))
    log["stock"] = 1110 + log["sales"][::-1].cumsum()[::-1]
    advice = advise(log, market=market)
    assert (advice.period, advice.stock, advice.price in (30, 35)) == (9, 1110, True)
    assert "lots of 30" in advice.notes[-1]


@pytest.mark.parametrize(
    ("periods", "name", "other_form"),
    [
        ([f"{date(2024, 1, 20) + timedelta(n):%d.%m.%Y}" for n in range(12)], "01.02.2024", 0),
        ([date(2024, 1, 2) + timedelta(7 * n) for n in range(9)], "2024-03-05", "5 March 2024"),
        ([f"2023-{month:02}" for month in range(1, 13)], "2024-01", "Jan 2024"),
        ([date(2024, month, 1) - timedelta(1) for month in (2, 3, 4)], "2024-04-30", 0),
        (range(-14, -3), -3, "-3"),
    ],
)
def test_the_next_period_is_named_as_the_log_would(periods, name, other_form):
    names = read_log(shop(periods), LogOptions(), Remarks()).names
    assert names.name(len(periods)) == name
    assert names.find(other_form or name, 20) == len(periods)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 0}, "period must be from 1 to 5"),
        ({"period": 3}, "give --stock and --rival-price too"),
        ({"period": 3, "stock": 2, "rival_price": 40}, "give --price too"),
        ({"stock": 5}, "stock must be a whole number"),
        ({"price": -1}, "price must be a number from 0"),
        ({"cost": 100}, "highest price only 100"),
        ({"market": RULES.replace(horizon=4)}, "horizon is 4"),
        ({"market": RULES.replace(horizon=30_000)}, "too many to advise on"),
        ({"out": "advice.csv"}, "needs a folder"),
    ],
)
def test_bad_options(folder, logged, options, message):
    with pytest.raises(InputError, match=message):
        advise(logged(TRUE, "undercut", 4), **{"market": RULES} | options)


def test_prices_that_lose_little_or_may_be_better_are_nearly_as_good():
    profits = np.array([[110, 90, 99, 100, 98.5, 97], [80, 90, 99, 100, 98.5, 97]])
    runs = nearly_as_good(profits, 3, period_profit=100)
    assert [run.tolist() for run in runs] == [[2, 3, 4], [0]]


def test_sales_that_rise_with_the_price_are_warned_of():
    log = shop(range(40))
    log["sales"] *= np.where(log["price"] == 30, 5, 1)
    assert "sales rise with the price" in advise(log).warnings[0]


def test_the_test_price_is_one_that_may_prove_better():
    """The first price is the most uncertain, but could never be the best."""
    rates = 1 + np.random.default_rng(0).normal(size=(500, 3)) * [0.3, 0, 0.2]
    assert most_informative(rates * [1, 10, 9], rates, 1, np.ones(3)) == 2
    assert most_informative(rates * [1, 10, 0], rates, 1, np.ones(3)) is None
