"""The formats that are new in release 0.3.0 open, and go on in whatever folder they are copied to.

They are version 3 of `agent.json`, and version 2 of `summary.json` and of a study's `results.json`
and `run.json`. In `stored`, the release made them with these commands:

    duopoly train --opponent mine/shop.py --algorithm q --market small.toml --steps 2000 \\
        --seeds 2 --out runs
    duopoly cotrain q q --market small.toml --steps 2000 --out study
"""

import json
import shutil
from pathlib import Path

import pytest

import training
from tests.release.figures import assert_holds


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_users_project(tmp_path, monkeypatch, blank_pictures):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("stored"), tmp_path / "project"))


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
