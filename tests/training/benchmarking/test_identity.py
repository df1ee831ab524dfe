"""One result is of one learner, and no result is lost."""

import json
import shutil
import time
import warnings
from pathlib import Path

import pytest
from typer.testing import CliRunner

import training
from duopoly_env import InputError, InputWarning
from training.agent_files import FileUse
from training.benchmarking.inputs import LearnerFiles
from training.cli import app

pytestmark = pytest.mark.usefixtures("folder", "blank_pictures")

ONE = {"tasks": "unequal-pacing", "seeds": 1, "workers": 1, "out": "out"}
STORED = Path(__file__).with_name("format-1")

READS_AND_SAVES = """
import json, os

def learn(task):
    config = json.load(open("config.json"))
    price = open(config["price"]).read()
    with open("history.txt", "a") as file:
        file.write(price)
    open("history.txt").read()
    if task.seed == config["edit"]:  # as the user's editor would, in another process
        os.system("echo 90 > price.txt")
    return f"fixed:price={price}"
"""


def write_learner(edit=None):
    Path("mine.py").write_text(READS_AND_SAVES)
    Path("config.json").write_text(json.dumps({"price": "price.txt", "edit": edit}))
    Path("price.txt").write_text("120")


@pytest.mark.slow
def test_runs_after_an_edit_do_not_count_until_it_is_undone():
    write_learner(edit=0)
    first, second = training.benchmark("mine.py", **ONE | {"seeds": 2}).runs
    assert first.score and "price.txt changed while the benchmark ran" in second.problem
    with pytest.raises(InputError, match=r"before a change to price\.txt"):
        training.benchmark("mine.py", out="out", resume=True)
    Path("price.txt").write_text("120")
    with warnings.catch_warnings(action="error", category=InputWarning):
        results = training.benchmark("mine.py", out="out", resume=True, workers=1)
    assert [run.score for run in results.runs] == [first.score] * 2
    assert results.files.outputs == ["history.txt"]


@pytest.mark.parametrize(
    ("uses", "changed"),
    [
        ([FileUse({("a.json", "new")})], "a.json"),
        ([FileUse({("b", "1")}), FileUse({("b", "2")})], "b"),
        ([FileUse({("b", "1"), ("b", "2")})], "b"),
        ([FileUse({("b", "1")}), FileUse({("b", "2")}, renewed={"b"})], "b"),
        ([FileUse({("b", "1")}, renewed={"b"}), FileUse({("b", "2")}, renewed={"b"})], None),
        ([FileUse({("a.json", "old")}, {"a.json"}), FileUse({("a.json", "new")})], None),
    ],
)
def test_only_a_file_that_no_run_wrote_is_an_input(uses, changed):
    files = LearnerFiles.of({"mine.py": "code", "a.json": "old"})
    assert [files.add(use, counts=True) for use in uses][-1] == changed


def test_old_results_stay_until_new_ones_are_finished(monkeypatch):
    shutil.copytree(STORED, "out")
    old = Path("out/results.json").read_bytes()
    Path("typo.py").write_text("def learn(task): return agnet")
    words = "benchmark typo.py --out=out --overwrite --tasks=unequal-pacing --seeds=1 --workers=1"
    failed = CliRunner().invoke(app, words.split())
    assert failed.exit_code == 2 and "agnet" in failed.stderr and "are kept" in failed.stderr

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("training.benchmarking.folder.render_report", interrupt)
        training.benchmark("q:exploration=0.5", overwrite=True, **ONE)
    assert Path("out/results.json").read_bytes() == old
    [begun] = training.load_benchmark("out/unfinished").runs
    results = training.benchmark("q:exploration=0.5", resume=True, **ONE)
    assert results.runs == [begun] == training.load_benchmark("out").runs
    assert Path("out", begun.agent, "agent.json").exists() and not Path("out/unfinished").exists()


@pytest.mark.slow
def test_compiling_is_not_within_the_time_limit():
    def learn(task):
        from numba.core import event

        with event.trigger_event("numba:compile"):
            time.sleep(8)
        return "fixed"

    assert training.benchmark(learn, time_limit=6, **ONE).runs[0].problem is None


@pytest.mark.slow
def test_on_a_cluster_saved_files_come_back_and_one_that_was_not_sent_is_named():
    from distributed import LocalCluster

    write_learner()
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        where = ONE | {"scheduler": cluster.scheduler_address, "seeds": 2}
        Path("mine.py").write_text(READS_AND_SAVES.replace("price.txt", "other.txt"))
        assert "price.txt was not sent" in training.benchmark("mine.py", **where).runs[0].problem
        Path("mine.py").write_text(READS_AND_SAVES + "NEEDS = 'price.txt'")
        with pytest.warns(InputWarning, match="comes back to saved/"):
            assert training.benchmark("mine.py", resume=True, **where).mean
    assert Path("out/saved/unequal-pacing/seed-1/history.txt").read_text() == "120"
