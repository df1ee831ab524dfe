import csv
import json
import random
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import agents
import training
from duopoly_env import InputError, Market
from tests.reference import FIGURES, LOPSIDED, TINY

SMALL = {"market": "small.toml", "episodes": 300}
CALLS = []


def dice(view):
    CALLS.append(view.period)  # neither this nor the global generator may link two matches
    return random.choice([80, 120]) + 50 * (len(CALLS) % 2)


def outcomes(results):
    return {(match.market, match.agents): match.outcome for match in results.matches}


def test_an_exact_tournament_equals_the_reference(folder):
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
    assert (fk.exploitability, fk.collusion_index) == pytest.approx((0, 0), abs=1e-6)
    assert results.payoffs["fk"]["uk"] == pytest.approx((exact["fk,uk"][0] + exact["uk,fk"][1]) / 2)

    assert training.load_tournament("cup") == results
    assert len(list(csv.DictReader(Path("cup/matches.csv").read_text().splitlines()))) == 4
    assert len(Path("cup/moves.csv").read_text().splitlines()) == 1 + 4 * 2 * 24
    assert training.tournament(["uk", "fk"], out="cup", moves=2, resume=True, **SMALL) == results
    for options in {}, {"resume": True}:
        with pytest.raises(InputError, match="--overwrite"):
            training.tournament(["uk", "random"], out="cup", **SMALL | options)
    assert training.load_tournament("cup") == results


def test_a_match_depends_on_neither_the_workers_nor_the_field():
    options = {"market": [LOPSIDED, TINY], "episodes": 200}
    few = outcomes(training.tournament(["pk", dice], workers=1, **options))
    many = outcomes(training.tournament([dice, "random", "pk"], workers=2, **options))
    assert (len(few), len(many)) == (8, 18)
    assert few == {key: many[key] for key in few}


def test_twins_are_tied_and_the_interval_covers_the_truth():
    field = {"table": "fixed:price=120", "function": lambda view: 120, "random": "random"}
    rows = {r.agent: r for r in training.tournament(field, market=LOPSIDED, episodes=3000).ranking}
    assert (rows["table"].tied_with, rows["random"].tied_with) == (["function"], [])
    truth = [
        training.score("fixed:price=120", rival, market=LOPSIDED, seat=seat).profit
        for rival in ("fixed:price=120", "fixed:price=120", "random")
        for seat in range(2)
    ]
    low, high = rows["function"].interval
    assert low < np.mean(truth) < high < low + 15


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
    "hangs": "time limit of 2 s",
    "exits": "SystemExit",
    "dies": "signal 9",
    "Late": "returned no action",
    "missing": "unknown name",
}


def test_faults_are_listed_and_change_nothing_else(folder, run):
    Path("agents.py").write_text(FAULTY)
    sound = ["fixed:price=300", "agents.py:loud"]
    options = ["--market=small.toml", "--episodes=300", "--time-limit=2", "--out=cup", "--json"]
    entrants = [f"{name}=agents.py:{name}" for name in REASONS]
    found = json.loads(run("duopoly", "tournament", *entrants, *sound, *options).stdout)
    failures = {failure["agent"]: failure for failure in found["failures"]}
    assert failures.keys() == REASONS.keys()
    assert all(words in failures[name]["reason"] for name, words in REASONS.items())
    assert "period 3, stock" in failures["raises"]["situation"]
    assert "against fixed:price=300" in failures["Late"]["situation"]
    assert training.load_tournament("cup").ranking == training.tournament(sound, **SMALL).ranking


def test_the_exit_status_is_1_when_nobody_is_left(folder, run):
    Path("agents.py").write_text(FAULTY)
    words = "duopoly tournament agents.py:nan agents.py:words --market small.toml --out cup"
    assert "Failed: agents.py:nan" in run(*words.split(), status=1).stdout
    assert "returned nan" in Path("cup/report.html").read_text()


GATED = """
import pathlib, time
class Gated:
    '''Logs each time that it is made, and waits at the sixth while the gate is shut.'''
    def __init__(self):
        log = pathlib.Path("log")
        log.write_text(log.read_text() + "x")
        while len(log.read_text()) >= 6 and pathlib.Path("shut").exists():
            time.sleep(0.05)
    def act(self, observation): return 3
"""


def test_a_killed_tournament_does_not_replay_its_finished_matches(folder, run):
    for name, text in ("gated.py", GATED), ("log", ""), ("shut", ""):
        Path(name).write_text(text)
    words = "duopoly tournament uk gated.py:Gated --market small.toml --episodes 50 --out cup"
    with subprocess.Popen([*words.split(), "--workers", "1"]) as process:
        while process.poll() is None and (
            len(Path("log").read_text()) < 6 or len(list(Path("cup/.journal").glob("*.json"))) < 5
        ):
            time.sleep(0.05)
        process.kill()
    Path("shut").unlink()
    Path("log").write_text("")
    assert "3 were already finished" in run(*words.split()).stderr
    assert Path("log").read_text() == "xx"  # only for its match against itself
    fresh = training.tournament(["uk", "gated.py:Gated"], market="small.toml", episodes=50)
    assert training.load_tournament("cup").ranking == fresh.ranking


@pytest.mark.parametrize(
    ("entrants", "options", "words"),
    [
        (["fk"], {}, "at least two"),
        (["fk", "fk"], {}, "entered twice"),
        (["fk", "a=ukk"], {}, "Did you mean 'uk'"),
        (["fk", "nothing.py:f"], {}, "no file"),
        (["fk", "pk:z=big"], {}, "should be a number"),
        (["fk", agents.make("uk")], {}, "one seat"),
        ({"a\x1b[2J": "fk", "b": "uk"}, {}, "printable"),
        (["fk", "uk"], {"market": Market(stock=[1, 1, 1])}, "two firms"),
        (["fk", "uk"], {"episodes": 1}, "episodes"),
        (["fk", "uk"], {"workers": 0}, "workers"),
        (["fk", "uk"], {"time_limit": 0}, "time_limit"),
    ],
)
def test_mistakes(folder, entrants, options, words):
    with pytest.raises(InputError, match=words):
        training.tournament(entrants, **SMALL | options)
