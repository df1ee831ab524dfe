import runpy
from pathlib import Path

import pytest

import training
from training.benchmarking import (
    TRACKS,
    beside_the_reference,
    reference_results,
    standings,
    task_named,
)
from training.benchmarking.results import BenchmarkResults, BenchmarkRun

SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/reference.py"))


@pytest.mark.parametrize("path", SCRIPT["PAGES"], ids=lambda path: path.name)
def test_the_manuals_tables_are_the_shipped_results(path):
    page = path.read_text(encoding="utf-8")
    assert page == SCRIPT["with_tables"](page), "run: python benchmarks/reference.py tables"


@pytest.mark.parametrize("track", TRACKS)
def test_each_shipped_result_is_whole_and_is_the_scripts(track):
    shipped = reference_results(track)
    assert shipped
    for results in shipped:
        assert results.learner in SCRIPT["LEARNERS"][track]
        assert results.tasks == list(TRACKS[track].tasks)
        assert len(results.runs) == results.scores().size


def test_the_shipped_score_of_a_baseline_is_its_exact_share():
    task = "segments-pacing"
    [uk] = (r.on_tasks([task]) for r in reference_results("few-seasons") if r.learner == "uk")
    _, market, seat, rival = task_named(task)
    share = training.score("uk", rival, market=market, seat=seat).share
    assert uk.iqm == pytest.approx(share)


def test_a_result_is_ranked_within_its_group_and_on_its_tasks(monkeypatch):
    track = TRACKS["few-seasons"]

    def result(learner, scores, *marks):
        by_task = dict(zip(track.tasks, scores, strict=False))
        runs = [BenchmarkRun(task=t, seed=0, score=s, marks=marks) for t, s in by_task.items()]
        about = {"package_version": "", "digests": ("", ""), "track": track.name, "seeds": [0]}
        return BenchmarkResults(
            learner=learner, seasons=track.seasons, tasks=list(by_task), runs=runs, **about
        )

    others = [result("told", [0.99, 0.99], "model"), result("peeks", [0.9, 0.9], "state")]
    others += [result("good later", [0.4, 1.0]), result("good first", [0.6, 0.1])]
    monkeypatch.setattr(standings, "reference_results", lambda _: others)

    def order(score, *marks):
        return [
            line.results.learner for line in beside_the_reference(result("own", [score], *marks))
        ]

    assert order(0.5) == ["good first", "own", "good later", "peeks", "told"]
    assert order(1.0, "state") == ["good first", "good later", "own", "peeks", "told"]
