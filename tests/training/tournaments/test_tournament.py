import csv
import json
import random
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import agents
import training
from duopoly_env import InputError, Market, load_market
from tests.reference import FIGURES, LOPSIDED, TINY
from training.cli import app

SMALL = {"market": "small.toml", "episodes": 30}
MIXED = "equilibrium:rounds=2"
CALLS = []


def dice(view):
    CALLS.append(view.period)  # neither this nor the global generator may link two matches
    return random.choice([80, 120]) + 50 * (len(CALLS) % 2)


def outcomes(results):
    return {(match.market, match.agents): match.outcome for match in results.matches}


def test_an_exact_tournament_equals_the_reference(folder, quick):
    results = training.tournament(["uk", "fk"], out="cup", moves=2, **SMALL)
    exact = {pair: row["profit"] for pair, row in FIGURES["lopsided"]["exact"].items()}
    best = exact["best-response,uk"][0] + exact["uk,best-response"][1]
    earned = sum(exact["uk,uk"]) + exact["uk,fk"][0] + exact["fk,uk"][1]
    fk, uk = results.ranking
    assert (fk.agent, fk.sees_rival_stock, uk.sees_rival_stock) == ("fk", True, False)
    assert (uk.method, uk.tied_with, uk.interval) == ("exact", [], (uk.profit, uk.profit))
    assert uk.profit == pytest.approx(earned / 4)
    assert uk.share == pytest.approx(earned / (best + sum(exact["fk,fk"])))
    assert uk.exploitability == pytest.approx((best - sum(exact["fk,fk"])) / 2, abs=1e-3)
    assert uk.nash_conv_per_firm == pytest.approx((best - sum(exact["uk,uk"])) / 2, abs=1e-3)
    seats = [("uk", "uk", 0), ("uk", "uk", 1), ("uk", "fk", 0), ("fk", "uk", 1)]
    own = [(training.evaluate(*pair, market=LOPSIDED), seat) for *pair, seat in seats]
    means = np.mean([(outcome.std[seat], outcome.leftover[seat]) for outcome, seat in own], axis=0)
    assert (uk.risk, uk.leftover) == pytest.approx(tuple(means))
    zeros = fk.exploitability, fk.nash_conv_per_firm, fk.collusion_index
    assert zeros == pytest.approx((0, 0, 0), abs=1e-6)
    assert results.payoffs["fk"]["uk"] == pytest.approx((exact["fk,uk"][0] + exact["uk,fk"][1]) / 2)

    assert training.load_tournament("cup") == results
    assert len(list(csv.DictReader(Path("cup/matches.csv").read_text().splitlines()))) == 4
    assert len(Path("cup/moves.csv").read_text().splitlines()) == 1 + 4 * 2 * 24
    assert training.tournament(["uk", "fk"], out="cup", moves=2, resume=True, **SMALL) == results
    for options in {}, {"resume": True}:
        with pytest.raises(InputError, match="--overwrite"):
            training.tournament(["uk", "random"], out="cup", **SMALL | options)
    assert training.load_tournament("cup") == results


def test_a_match_depends_on_neither_the_workers_nor_the_field(request):
    options = {"market": [LOPSIDED, TINY], "episodes": 20}
    many = outcomes(training.tournament([dice, "random", "pk"], workers=2, **options))
    request.getfixturevalue("quick")
    few = outcomes(training.tournament(["pk", dice], **options))
    assert (len(few), len(many)) == (8, 18)
    assert few == {key: many[key] for key in few}


def test_twins_are_tied_and_the_interval_covers_the_truth(quick):
    field = {"table": "fixed:price=120", "function": lambda view: 120, "random": "random"}
    rows = {r.agent: r for r in training.tournament(field, market=LOPSIDED, episodes=300).ranking}
    assert (rows["table"].tied_with, rows["random"].tied_with) == (["function"], [])
    truth = [
        training.score("fixed:price=120", rival, market=LOPSIDED, seat=seat).profit
        for rival in ("fixed:price=120", "fixed:price=120", "random")
        for seat in range(2)
    ]
    low, high = rows["function"].interval
    assert low < np.mean(truth) < high < low + 50


@pytest.mark.parametrize(
    "market",
    [
        load_market("klein").replace(horizon=4),
        TINY.replace(stock="unlimited"),
        TINY.replace(salvage=250),
    ],
    ids=["klein", "unlimited", "salvage"],
)
def test_other_kinds_of_market_and_a_mixed_agent(folder, quick, market):
    field = [MIXED, "undercut", lambda view: view.market.prices[1]]
    results = training.tournament(field, market=market, episodes=10, moves=1, out="cup")
    assert not results.failures
    assert training.load_tournament("cup") == results
    for match in results.matches:
        low, high = match.profit_range
        assert low <= min(match.outcome.profit) <= max(match.outcome.profit) <= high
    truth = training.evaluate(MIXED, "undercut", market=market)
    assert outcomes(results)["market 1", (MIXED, "undercut")] == truth


FAULTY = """
import os, signal, sys, time
def loud(view):
    print("noise")
    os.write(1, b"more noise")
    return 120
def raises(view): return 1 / (3 - view.period)
def nan(view): return float("nan")
def words(view): return "cheap"
def hangs(view): time.sleep(999)
def exits(view): sys.exit(4)
def dies(view): os.kill(os.getpid(), signal.SIGKILL)
class Late:
    '''Fails only against a rival that never changes its price of 300.'''
    def reset(self, seed): self.high = 0
    def act(self, observation):
        self.high += observation[3] == 1
        return 3 if self.high < 10 else None
"""
REASONS = {
    "raises": "ZeroDivisionError",
    "nan": "returned nan",
    "words": "returned 'cheap'",
    "hangs": "time limit of 1 s",
    "exits": "SystemExit",
    "dies": "signal 9",
    "Late": "returned no action",
    "missing": "unknown name",
}


@pytest.mark.slow
@pytest.mark.parametrize("left_out", ["hangs", None])
def test_faults_are_listed_and_change_nothing_else(folder, no_pictures, request, left_out):
    """The entrant that hangs costs two new workers."""
    reasons = {name: words for name, words in REASONS.items() if name != left_out}
    Path("agents.py").write_text(FAULTY)
    sound = ["fixed:price=300", "agents.py:loud"]
    options = ["--market=small.toml", "--episodes=30", "--time-limit=1", "--out=cup", "--json"]
    entrants = [f"{name}=agents.py:{name}" for name in reasons]
    entrants += ["lost=lost/agent.py", "unsaved=runs/lost", "--workers=1"]
    found = json.loads(CliRunner().invoke(app, ["tournament", *entrants, *sound, *options]).stdout)
    failures = {failure["agent"]: failure for failure in found["failures"]}
    assert failures.keys() == reasons.keys() | {"lost", "unsaved"}
    assert all(words in failures[name]["reason"] for name, words in reasons.items())
    assert "period 3, stock" in failures["raises"]["situation"]
    assert "against fixed:price=300" in failures["Late"]["situation"]
    request.getfixturevalue("quick")
    assert training.load_tournament("cup").ranking == training.tournament(sound, **SMALL).ranking


def test_the_exit_status_is_1_when_nobody_is_left(folder, quick):
    Path("agents.py").write_text(FAULTY)
    words = "tournament agents.py:nan agents.py:words --market small.toml --out cup"
    done = CliRunner().invoke(app, words.split())
    assert (done.exit_code, "Failed: agents.py:nan" in done.stdout) == (1, True)
    assert "returned nan" in Path("cup/report.html").read_text()


@pytest.mark.parametrize(
    ("entrants", "options", "words"),
    [
        (["fk"], {}, "at least two"),
        (["fk", "fk"], {}, "entered twice"),
        (["fk", "a=ukk"], {}, "Did you mean 'uk'"),
        (["fk"], {"submissions": "nowhere"}, "no folder"),
        (["fk", "pk:z=big"], {}, "should be a number"),
        (["fk", agents.Fixed("default", 0)], {}, "one seat"),
        ({"a\x1b[2J": "fk", "b": "uk"}, {}, "printable"),
        (["fk", "uk"], {"market": Market(stock=[1, 1, 1])}, "two firms"),
        (["fk", "uk"], {"episodes": 1}, "episodes"),
        (["fk", "uk"], {"time_limit": 0}, "time_limit"),
        (["fk", "uk"], {"time_budget": -1}, "time_budget"),
    ],
)
def test_mistakes(folder, quick, entrants, options, words):
    with pytest.raises(InputError, match=words):
        training.tournament(entrants, **SMALL | options)
