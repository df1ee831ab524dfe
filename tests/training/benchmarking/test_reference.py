import runpy
from functools import partial
from pathlib import Path

import pytest

import training
from training.benchmarking import (
    TRACKS,
    beside_the_reference,
    reference_results,
    solve_bounds,
    standings,
    task_named,
)
from training.benchmarking.learners import make_learner
from training.benchmarking.results import BenchmarkResults, BenchmarkRun, shipped_bounds
from training.benchmarking.run import RunPlan, make_run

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


@pytest.mark.slow
@pytest.mark.parametrize(
    "shipped",
    [results for track in TRACKS for results in reference_results(track)],
    ids=lambda results: f"{results.track}/{results.learner}",
)
def test_the_script_remakes_each_shipped_result(shipped, pool):
    """One run of each. Those that take long are left to the script itself."""
    small = [run for run in shipped.runs if run.score and not run.task.startswith("default")]
    then = min(small, key=lambda run: run.seconds)
    if then.seconds > 10:
        pytest.skip("its quickest run takes over 10 seconds")
    learner = make_learner(SCRIPT["LEARNERS"][shipped.track][shipped.learner], pool)
    ceiling = (bounds := shipped.bounds.get(then.task)) and bounds.ceiling
    plan = RunPlan(learner, TRACKS[shipped.track], task_named(then.task), then.seed, ceiling)
    [(_, report)] = pool.run([partial(make_run, plan)])
    rounding = 0.05 if "ppo" in shipped.learner else 1e-6  # PyTorch's sums differ by processor
    assert report.run.score == pytest.approx(then.score, abs=rounding)
    assert report.run.marks == then.marks


@pytest.mark.parametrize("task", ["1000001", pytest.param("default-uk", marks=pytest.mark.slow)])
def test_the_shipped_bounds_are_the_tasks(task):
    solved = solve_bounds(task_named(task))
    assert dict(shipped_bounds([task])[task]) == pytest.approx(dict(solved), rel=1e-4)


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
