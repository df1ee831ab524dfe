"""The formats that are new in release 0.4.0 open whole, and go on without doing work again.

They are version 2 of a benchmark's results and of `cotraining.json`, and version 3 of a
tournament's results and of a study's `results.json` and `run.json`.
"""

import json
from pathlib import Path

import pytest

import duopoly_env
import training
from tests.release.figures import assert_holds
from tests.release.v0_2.test_stored import kept_matches, mark_the_finished_matches, read
from tests.release.v0_4.cases import CUP, ENTRANTS, MARKET


def test_a_benchmark_opens_whole_with_its_agents_and_resumes():
    then, results = read("benchmark/results.json"), training.load_benchmark("benchmark")
    assert results.interval == pytest.approx(then.pop("interval"))  # SciPy works it out anew
    assert_holds(results.model_dump(mode="json"), then)
    run = results.runs[0]
    kept = training.score(Path("benchmark", run.agent), **duopoly_env.scenario(3, 1)._asdict())
    assert kept.share == pytest.approx(run.final)
    then["runs"][0]["score"] = 0.4321  # which no run gives
    Path("benchmark/results.json").write_text(json.dumps(then))
    now = training.benchmark("learner.py", out="benchmark", resume=True, workers=1)
    assert [run.score for run in now.runs] == [run["score"] for run in then["runs"]]


def test_a_study_with_a_rule_opens_whole_and_resumes():
    text = Path("study/results.json").read_bytes()
    results = training.CotrainingResults.model_validate_json(text)
    assert_holds(results.model_dump(mode="json"), json.loads(text))
    now = training.cotrain("rule.py:exploration=0.2", "q", out="study", resume=True, workers=1)
    assert [run.model_dump(exclude={"agents"}) for run in now.runs] == [
        run.model_dump(exclude={"agents"}) for run in results.runs
    ]


def test_a_tournament_with_named_markets_opens_whole_and_plays_no_match_again():
    assert_holds(training.load_tournament("cup").model_dump(mode="json"), read("cup/results.json"))
    mark_the_finished_matches()
    now = training.tournament(ENTRANTS, out="cup", resume=True, **CUP)
    assert len(kept_matches(now)) == len(now.matches) == 8


def test_an_advised_agent_plays():
    market = duopoly_env.load_market(MARKET)
    assert training.score("advice", "uk", market=market).method == "exact"
