"""The formats that are new in release 0.3.0 open, and go on in whatever folder they are copied to.

They are version 3 of `agent.json`, and version 2 of `summary.json` and of a study's `results.json`
and `run.json`. In `stored`, the release made them with these commands:

    duopoly train --opponent mine/shop.py --algorithm q --market small.toml --steps 2000 \\
        --seeds 2 --out runs
    duopoly cotrain q q --market small.toml --steps 2000 --out study

`freeze.py` made the rest, among them version 1 of a benchmark's results.
"""

import json
from pathlib import Path

import pytest

import training
from agents.trained import read_document
from tests.release.figures import assert_holds
from tests.release.freezing import MADE_IN
from tests.release.v0_2.test_stored import kept_matches, mark_the_finished_matches, read
from tests.release.v0_3.cases import BENCHMARK, CUP, ENTRANTS, MARKET


@pytest.mark.slow
def test_several_seeds_against_a_users_file_resume_with_their_figures():
    then = training.TrainingResults.model_validate_json(Path("runs/summary.json").read_bytes())
    now = training.train(out="runs", resume=True, workers=1)
    assert [Path("runs", folder) for folder in then.folders] == list(map(Path, now.folders))
    assert [run.curve for run in now.runs] == [run.curve for run in then.runs]


def test_a_studys_results_open_whole_and_find_their_agents():
    text = Path("study/results.json").read_bytes()
    results = training.CotrainingResults.model_validate_json(text)
    assert_holds(results.model_dump(mode="json"), json.loads(text))
    pair = [Path("study", agent) for agent in results.runs[0].agents]
    assert training.evaluate(*pair, market="small.toml").profit == pytest.approx(results.profit)


def test_a_study_resumes_with_its_runs_as_they_were():
    stored = json.loads(Path("study/run-0/run.json").read_bytes())["run"]
    [run] = training.cotrain("q", "q", out="study", resume=True, equilibrium=False, workers=1).runs
    assert_holds(run.model_dump(mode="json") | {"agents": stored["agents"]}, stored)


@pytest.mark.parametrize("folder", ["benchmark", "benchmark-of-q", "unfinished-benchmark"])
def test_a_benchmarks_results_open_whole(folder):
    results = read_document(Path(folder, "results.json"), training.BenchmarkResults)
    assert_holds(results.model_dump(mode="json"), read(f"{folder}/results.json"))


@pytest.mark.parametrize(
    ("learner", "folder"),
    [("learner.py", "unfinished-benchmark"), ("q:exploration=0.5", "benchmark-of-q")],
)
def test_a_benchmark_resumes_with_its_runs_as_they_were(learner, folder):
    then = read(f"{folder}/results.json")
    then["runs"][0]["score"], then["seeds"] = 0.4321, [0, 1]  # a score that no run gives
    Path(folder, "results.json").write_text(json.dumps(then))
    now = training.benchmark(learner, out=folder, resume=True, **BENCHMARK)
    finished = read(f"{folder.removeprefix('unfinished-')}/results.json")["runs"]
    assert [run.score for run in now.runs] == pytest.approx([0.4321, finished[1]["score"]])


@pytest.mark.parametrize("run", ["model-based", "unfinished-model-based"])
def test_a_checkpoint_of_the_model_based_learner_goes_on(run):
    manifest = Path(run, "agent.json")
    manifest.write_text(manifest.read_text().replace(MADE_IN, Path.cwd().as_posix()))
    (now,) = training.train(out=run, resume=True, steps=700).runs
    assert now.steps >= 700
    assert training.score(run, "uk", market=MARKET).share > 0.9


def test_a_tournament_over_two_markets_opens_whole_and_plays_no_match_again():
    assert_holds(training.load_tournament("cup").model_dump(mode="json"), read("cup/results.json"))
    mark_the_finished_matches()
    now = training.tournament(ENTRANTS, out="cup", resume=True, **CUP)
    assert len(kept_matches(now)) == len(now.matches) == 8
