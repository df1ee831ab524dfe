"""Several markets from a script: a table, a figure, and what sets each apart."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import training
from duopoly_env import InputError, load_market
from duopoly_env.markets import LinearDemand
from tests.reference import TINY
from training.cli import app
from training.tournaments.markets import differences
from training.tournaments.pages.at_home import market_files, market_text

pytestmark = pytest.mark.usefixtures("folder", "quick")

MARKETS = {"quick": TINY.replace(delay=0.125), 0.875: TINY.replace(delay=0.875)}
FIELD = {"uk": "uk", "blend": {"fixed:price=60": 0.7, "fixed:price=200": 0.3}, "lost": "lost.py"}


def without_notes(rows):
    return [row | {"note": None, "feedback": None} for row in rows]


def test_each_markets_rows_are_as_if_it_were_alone(blank_pictures):
    results = training.tournament(FIELD, market=MARKETS, episodes=20, out="cup")
    alone = [
        {"market": str(name)} | row
        for name, market in MARKETS.items()
        for row in training.tournament(FIELD, market=market, episodes=20).rows()
    ]
    assert without_notes(results.rows(by_market=True)) == without_notes(alone)
    assert training.load_tournament("cup") == results
    assert "delay = 0.125" in Path("cup/report.html").read_text()

    header, first, _, failed = repr(results).splitlines()
    assert str(results) == repr(results)
    assert (header.split()[:3], failed[:12]) == (["#", "agent", "profit"], "Failed: lost")
    assert first.split()[1:3] == [results.ranking[0].agent, f"{results.ranking[0].profit:.1f}"]

    panels = results.plot("ranking.pdf").axes
    assert Path("ranking.pdf").read_bytes().startswith(b"%PDF")
    drawn = [(axes.get_title(), *line.get_xdata()) for axes in panels for line in axes.lines[::2]]
    assert drawn == [(r["market"], r["profit_low"], r["profit_high"]) for r in alone if r["rank"]]
    for name, words in {"ranking.pdf": "exists", "ranking.doc": "ending"}.items():
        with pytest.raises(InputError, match=words):
            results.plot(name)

    stored = json.loads(Path("cup/results.json").read_text())
    del stored["rankings"]
    Path("old.json").write_text(json.dumps(stored | {"format_version": 2}))
    for old, new in zip(training.load_tournament("old.json").rows(True), alone, strict=True):
        assert (old["agent"], old["profit"]) == (new["agent"], new["profit"])
        assert not new["rank"] or old["profit_low"] < old["profit"] < old["profit_high"]


def test_the_command_draws_the_ranking_or_refuses_at_once(blank_pictures):
    words = ["tournament", "uk", "fixed", "--market=small.toml", "--episodes=2", "--out=cup"]
    assert CliRunner().invoke(app, [*words, "--plot=ranking.txt"]).exit_code == 2
    assert not Path("cup").exists()
    assert CliRunner().invoke(app, [*words, "--plot=ranking.svg"]).exit_code == 0
    assert "<svg" in Path("ranking.svg").read_text()


def test_a_mix_of_files_and_functions_plays_as_it_does_elsewhere():
    Path("mine.py").write_text("def agent(view): return 60")
    mix = [("mine.py", 1), ({"uk": 1, lambda view: 200: 1}, 2)]
    options = {"market": TINY, "episodes": 4, "out": "cup", "resume": True}
    for price in 60, 120:
        Path("mine.py").write_text(f"def agent(view): return {price}")
        results = training.tournament([mix, "fixed"], **options)
        pair = "1 mine.py + 1 uk + 1 <lambda>", "fixed"
        (match,) = [match for match in results.matches if match.agents == pair]
        flat = {"mine.py": 1, "uk": 1, lambda view: 200: 1}
        truth = training.evaluate(flat, "fixed", market=TINY, episodes=4)
        assert match.outcome.profit == truth.profit


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ({}, {"salvage": [0, 2.5]}, "salvage = 0, 2.5"),
        ({}, {"moves": "simultaneous"}, "moves = simultaneous"),
        ({"prices": [1, 2, 3, 4, 5]}, {"prices": [1, 2, 3.5, 4, 5]}, "prices = 1, 2, 3.5, 4, 5"),
        ({}, {"demand": LinearDemand()}, "demand.kind = linear"),
        ({"demand": lambda *_: 1}, {"demand": lambda *_: 2}, "demand.rates = table"),
        ({}, {"demand": [LinearDemand(), lambda *_: 2]}, "demand[1].kind = function"),
    ],
)
def test_any_difference_is_named_and_a_markets_file_gives_it_back(first, second, words):
    markets = {"a": TINY.replace(**first), "b": TINY.replace(**second)}
    found = differences(markets)
    assert words in found["b"] != found["a"]
    assert "horizon" not in found["b"]
    Path("b.toml").write_text(market_text(markets["b"]))
    assert load_market("b.toml") == markets["b"]


def test_only_a_preset_needs_no_file():
    markets = {"klein": load_market("klein"), "default": TINY, "a/m.toml": TINY, "b/m.toml": TINY}
    files = market_files(markets)
    assert (list(files), len({*files.values()})) == (["default", "a/m.toml", "b/m.toml"], 3)


@pytest.mark.parametrize(
    ("market", "words"),
    [({"horizon": 4}, "pass Market"), ({1: TINY, "1": TINY}, "twice"), ({None: TINY}, "name")],
)
def test_a_bad_dictionary_is_refused(market, words):
    with pytest.raises(InputError, match=words):
        training.tournament(["uk", "fixed"], market=market)
