import csv
import json
import os
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import agents
import training
from duopoly_env import InputError
from training.benchmarking import findings, task_named
from training.benchmarking.results import BenchmarkResults
from training.cli import app
from training.evaluation import expected_profit

pytestmark = pytest.mark.usefixtures("folder", "blank_pictures")

TASK = "unequal-pacing"
ONE = {"tasks": TASK, "seeds": 1, "workers": 1}
STORED = Path(__file__).with_name("format-1")


def stepping(steps, agent="fixed:price=120", **options):
    def learn(task):
        for envs in task.make_vec(1000, **options), task.make_vec(steps - 1000):
            envs.step(np.zeros(envs.num_envs, int))
        return agent

    return learn


def write_learner():
    Path("levels.py").write_text("CALLS = []")
    Path("mine.py").write_text(
        "import random\n"
        "def learn(task):\n"
        "    import levels\n"
        "    levels.CALLS.append(task.make().step(9))\n"
        "    return f'fixed:price={100 * len(levels.CALLS) + random.randint(-50, 50)}'\n"
    )


def test_the_score_is_the_agents_exact_share(run_here):
    run = run_here(stepping(2000))
    _, market, _, rival = task_named(TASK)
    expected = training.score("fixed:price=120", rival, market=market).share
    assert (run.steps, run.method, run.marks) == (2000, "exact", [])
    assert run.score == pytest.approx(expected)


def test_a_run_counts_up_to_the_allowance(run_here):
    assert run_here(stepping(2200)).score
    over = run_here(stepping(2201))
    assert over.score is None and "over budget: it took 2,201 steps" in over.problem


@pytest.mark.parametrize(
    ("learner", "marks"),
    [
        (stepping(1001, privileged=True), ["privileged"]),
        (stepping(1001, "uk"), ["model"]),
        (stepping(1001, {"uk": 1, "random": 1}), ["model"]),
        (
            lambda task: agents.from_policy(lambda o: 0 * o.argmax(1) + 9, information="full"),
            ["full"],
        ),
        ("pooled:envs=8", ["privileged"]),
        ("pooled:envs=30,privileged=false", []),
        ("q", []),
    ],
)
def test_privileges_are_marked(run_here, learner, marks):
    run = run_here(learner)
    assert run.marks == marks and run.score and run.steps <= 2200


@pytest.mark.parametrize("task", ["unequal", "simultaneous-logit"])
def test_self_play_is_scored_in_both_seats(run_here, task):
    pair = ["fixed:price=90", "random"]

    def learn(task):
        envs = task.batch_env(10)
        for _ in envs.agent_iter(4):
            envs.step(np.full(10, 19))
        return pair

    run, market = run_here(learn, task, "self-play"), task_named(task).market
    shares = [training.score(pair[s], pair[1 - s], market=market, seat=s).share for s in (0, 1)]
    assert (run.steps, run.score) == (20, pytest.approx(np.mean(shares)))
    assert run.nash_conv == pytest.approx(training.nash_conv(*pair, market=market))
    assert 2000 <= run_here("q", task, "self-play").steps <= 2200


def test_a_lost_run_costs_no_other_and_leaves_no_score():
    def learn(task):
        if task.seed == 0:
            raise ValueError("<b>no")
        if task.seed == 1:
            os._exit(3)
        return None if task.seed == 2 else "fixed"

    results = training.benchmark(learn, out="out", **ONE | {"seeds": 4})
    causes = "raised ValueError: <b>no", "exit status 3", "returned None"
    assert all(cause in run.problem for cause, run in zip(causes, results.runs, strict=False))
    assert results.runs[3].score and results.iqm is None and results.interval is None
    assert "3 of 4 runs do not count" in findings(results)[0]
    assert "&lt;b&gt;no" in (page := Path("out/report.html").read_text()) and "<b>no" not in page


@pytest.mark.slow
def test_a_run_that_hangs_is_ended():
    results = training.benchmark(
        lambda task: "fixed" if task.seed else time.sleep(600), time_limit=10, **ONE | {"seeds": 2}
    )
    assert "time limit of 10 s" in results.runs[0].problem and results.runs[1].score


@pytest.mark.slow
def test_the_command_resumes_with_the_same_scores():
    write_learner()
    words = ["benchmark", "mine.py", "--out=out", "--workers=1", "--json"]
    whole = json.loads(CliRunner().invoke(app, [*words, f"--tasks={TASK}", "--seeds=2"]).stdout)
    first, second = (run["score"] for run in whole["runs"])
    assert first != second and whole["interval"] == pytest.approx(sorted([first, second]))
    assert (whole["track"], whole["version"]) == ("few-seasons", 1)
    assert whole["iqm"] == pytest.approx((first + second) / 2)

    kept = whole["runs"][0] | {"seconds": 77}
    Path("out/results.json").write_text(json.dumps(whole | {"runs": [kept]}))
    assert "is in use" in CliRunner().invoke(app, words).stderr
    shown = CliRunner().invoke(app, [*words[:-1], "--resume"]).stdout
    assert "> mine.py" in shown and "1 of the track's 6 tasks" in shown
    rows = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert [float(row["score"]) for row in rows] == [first, second] and rows[0]["seconds"] == "77.0"

    Path("levels.py").write_text("CALLS = [1]")
    with pytest.raises(InputError, match=r"mine\.py before a change"):
        training.benchmark("mine.py", out="out", resume=True)


@pytest.mark.slow
def test_the_scores_do_not_depend_on_the_workers():
    from distributed import LocalCluster

    def scores(**where):
        return training.benchmark("mine.py", tasks=TASK, **where).scores().tolist()

    write_learner()
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        assert scores(workers=1) == scores(workers=2) == scores(scheduler=cluster.scheduler_address)


@pytest.mark.parametrize(
    ("learner", "options", "message"),
    [
        ("q", {"track": "few"}, "unknown track"),
        ("q", {"tasks": "default"}, "task of few-seasons"),
        ("q", {"seeds": 0}, "seeds"),
        ("q", {"time_limit": 0}, "time_limit"),
        ("q:steps=5", {}, "the track sets the steps"),
        ("q:learning_rate=7", {}, "learning_rate"),
        ("pooeld", {}, "unknown learner"),
        (7, {}, "unknown learner"),
        ("absent.py", {}, "there is no file"),
        ("mine.py:train", {}, r"name in mine\.py"),
    ],
)
def test_bad_input_leaves_old_results_alone(learner, options, message):
    write_learner()
    shutil.copytree(STORED, "out")
    with pytest.raises(InputError, match=message):
        training.benchmark(learner, out="out", overwrite=True, **ONE | options)
    assert Path("out/results.json").read_bytes() == (STORED / "results.json").read_bytes()


def test_results_of_format_1_open_and_resume():
    """The folder is of `q` with two seeds, as a kill after the first run left it."""
    shutil.copytree(STORED, "out")
    stored = json.loads((STORED / "results.json").read_text())
    with pytest.raises(InputError, match="the seeds 0 to 1"):
        training.benchmark("q", out="out", resume=True, seed=1)
    results = training.benchmark("q", out="out", resume=True, workers=1)
    old, new = results.runs
    assert old.model_dump().items() >= stored["runs"][0].items() and new.score and new.earned
    assert (old.final, old.earned, results.format_version) == (old.score, None, 2)
    assert BenchmarkResults.model_validate_json(Path("out/results.json").read_text()) == results


@pytest.mark.parametrize("seat", range(2))
def test_one_simulated_seat_makes_the_score_simulated(run_here, monkeypatch, seat):
    def simulated_in_one_seat(agent, rivals, episodes, *more):
        return expected_profit(agent, rivals, 10 if agent.seat == seat else episodes, *more)

    monkeypatch.setattr("training.benchmarking.scoring.expected_profit", simulated_in_one_seat)
    run = run_here(lambda task: "random", "unequal", "self-play")
    assert (run.method, run.nash_conv) == ("simulated", None) and run.stderr > 0
