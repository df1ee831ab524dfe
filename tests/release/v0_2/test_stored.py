"""What release 0.2.0 stored opens whole, and goes on without doing finished work again.

To tell kept work from repeated work, the tests change something in their copy of the files.
"""

import json
import zipfile
from pathlib import Path

import pytest

import training
from duopoly_env import InputError
from tests.release.figures import assert_holds
from tests.release.freezing import MADE_IN
from tests.release.v0_2.cases import CUP, ENTRANTS, MARKET, study_figures

MARK = 0.4321  # a leftover stock that no match gives


def read(name):
    return json.loads(Path(name).read_bytes())


def change(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def as_if_made_here(run):
    """A run names its market's and its opponent's files by their absolute paths."""
    change(f"{run}/agent.json", MADE_IN, Path.cwd().as_posix())
    return run


@pytest.mark.parametrize("name", ["q", "pooled", "against-a-file"])
def test_a_finished_run_trains_on(name):
    then = read(f"runs/{name}/result.json")
    run = as_if_made_here(f"runs/{name}")
    (now,) = training.train(out=run, resume=True, steps=then["steps"] + 1).runs
    assert now.steps > then["steps"]
    assert_holds(now.model_dump(mode="json")["curve"][: len(then["curve"])], then["curve"])
    assert now.curve[-1].profit == pytest.approx(then["curve"][-1]["profit"], rel=0.05)


@pytest.mark.parametrize("file", ["shop.py", "margins.py", "limits.json"])
def test_a_run_still_notices_a_change_in_its_opponents_files(file):
    Path("mine", file).write_text(Path("mine", file).read_text() + "\n")
    with pytest.raises(InputError, match="has changed"):
        training.train(out=as_if_made_here("runs/against-a-file"), resume=True)


def test_an_interrupted_run_goes_on_from_its_checkpoint():
    run = as_if_made_here("runs/interrupted")
    reached = training.score(f"{run}/last.safetensors", "uk", market=MARKET).profit
    (now,) = training.train(out=run, resume=True, steps=1).runs  # which it has long passed
    assert now.steps > 200_000
    assert now.curve[-1].profit == pytest.approx(reached)


def stored_study():
    return training.CotrainingResults.model_validate_json(Path("study/results.json").read_bytes())


def test_a_studys_results_open_whole():
    then = read("study/results.json")
    for run in then["runs"]:
        del run["agents"]  # the next test finds them
    assert_holds(stored_study().model_dump(mode="json"), then)


@pytest.mark.parametrize("folder", ["study", "unfinished-study"])
def test_a_study_resumes_to_the_same_results(folder):
    then = stored_study()
    now = training.cotrain("q", "q", out=folder, resume=True, workers=1)
    assert study_figures(now) == pytest.approx(study_figures(then), rel=1e-4, abs=1e-5)
    found = training.evaluate(*now.runs[2].agents, market=MARKET)
    assert found.profit == pytest.approx(then.runs[2].profit)


def test_an_unfinished_study_keeps_its_finished_run_and_stages():
    """Run 0 had ended, run 1 was half way, and run 2 had not begun."""
    change("unfinished-study/cotraining.json", '"seed": 5', '"seed": 6')
    training.cotrain("q", "q", out="unfinished-study", resume=True, workers=1)
    for run, stages in enumerate([20, 10, 0]):
        now, then = (
            read(f"{f}/run-{run}/run.json")["curve"] for f in ("unfinished-study", "study")
        )
        kept = [new == old for new, old in zip(now, then, strict=True)]
        assert kept == [True] * stages + [False] * (20 - stages)


def test_a_tournaments_results_open_whole():
    assert_holds(training.load_tournament("cup").model_dump(mode="json"), read("cup/results.json"))


def marked(record):
    """A stored job, with the mark in it if it is a match."""
    keys = json.loads(record)
    keys["result"].get("outcome", {})["leftover"] = [MARK, MARK]
    return json.dumps(keys)


def mark_the_finished_matches():
    with zipfile.ZipFile("cup/.jobs.zip") as archive:
        records = {name: marked(archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile("cup/.jobs.zip", "w") as archive:
        for name, record in records.items():
            archive.writestr(name, record)


def kept_matches(results):
    return [match for match in results.matches if match.outcome.leftover[0] == MARK]


def test_an_unfinished_tournament_plays_only_the_matches_that_are_left():
    for path in Path("unfinished-cup/.journal").glob("*.json"):
        path.write_text(marked(path.read_text()))
    now = training.tournament(ENTRANTS, out="unfinished-cup", **CUP)
    assert (len(kept_matches(now)), len(now.matches)) == (20, 25)
    then = {tuple(m["agents"]): m["outcome"]["profit"] for m in read("cup/results.json")["matches"]}
    for match in now.matches:
        assert list(match.outcome.profit) == pytest.approx(then[tuple(match.agents)])


def test_a_finished_tournament_plays_only_the_matches_of_a_late_entrant():
    mark_the_finished_matches()
    now = training.tournament([*ENTRANTS, "fixed"], out="cup", resume=True, **CUP)
    assert (len(kept_matches(now)), len(now.matches)) == (25, 36)
