"""A run's folder is whole and current, whatever stops it or changes round it."""

import errno
import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import agents
import training
from duopoly_env import InputError
from duopoly_env.errors import InputWarning
from tests.reference import LOPSIDED, TINY
from training.learning.checkpoints import TrainingCheckpoint

STORED = Path(__file__).with_name("stored")
RUN = {"agent.json", "best.safetensors", "last.safetensors", "result.json", "curve.png"}


def test_a_folder_in_use_is_left_alone(quick, contents):
    quick()
    Path("broken.py").write_text("def agent(view): return 1 / 0")
    before = contents("run")
    for options, words in [
        ({}, "--overwrite"),
        ({"resume": True, "seed": 9}, "seed cannot change"),
        ({"resume": True, "algorithm": "ppo"}, "algorithm cannot change"),
        ({"resume": True, "market": "default"}, "market cannot change"),
        ({"resume": True, "seeds": 2}, "holds a single run"),
        ({"overwrite": True, "opponent": "pk:z=-1"}, "z must be"),
        ({"overwrite": True, "opponent": "broken.py"}, "ZeroDivisionError"),
        ({"overwrite": True, "warm_start": "uk"}, "starts from scratch"),
    ]:
        with pytest.raises(InputError, match=words):
            quick(**options)
    with FileLock("run/.lock"), pytest.raises(InputError, match="still running"):
        quick(overwrite=True)
    assert contents("run") == before


def test_several_seeds_replace_one_run_and_are_replaced_by_one(quick, contents):
    quick(seed=1)
    alone = contents("run")
    users = {"notes.txt", "seed-7/result.json", "seed-plots/curve.png", "tensorboard/notes.txt"}
    for name in users:
        Path("run", name).parent.mkdir(exist_ok=True)
        Path("run", name).write_text("{}")

    found = quick(seeds=2, workers=1, overwrite=True)
    ours = {f"seed-{seed}/{name}" for seed in range(2) for name in RUN}
    assert contents("run").keys() == users | ours | {"summary.json"}
    profits = [training.score(name, "uk", market=LOPSIDED).profit for name in found.folders]
    assert profits[1] == pytest.approx(json.loads(alone["result.json"])["best"]["profit"])
    assert [row["profit"] for row in found.rows()] == pytest.approx(profits)
    assert found.interval[1] - found.profit == pytest.approx(12.7062 * np.ptp(profits) / 2, 1e-4)

    shutil.rmtree("run/seed-0")  # as if it had not begun
    assert [run.best for run in quick(resume=True, workers=1).runs] == [r.best for r in found.runs]

    quick(overwrite=True)
    assert contents("run").keys() == users | RUN
    assert not Path("run/seed-0").exists()


def test_a_full_disk_leaves_the_old_run_or_the_new_one(quick, contents, monkeypatch):
    quick(out="old", seed=1)
    old, fsync, kept_the_old = contents("old"), os.fsync, set()
    for room in range(0, 12, 2):
        writes = iter(range(room))

        def fill(descriptor, writes=writes):
            if next(writes, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")
            fsync(descriptor)

        shutil.copytree("old", out := f"run-{room}")
        with monkeypatch.context() as patch, pytest.raises(InputError, match="No space"):
            patch.setattr(os, "fsync", fill)
            quick(out=out, overwrite=True, sees="nothing")
        kept_the_old.add((now := contents(out)) == old)
        assert now == old or not now.items() & old.items()
        assert agents.make(out, LOPSIDED).memoryless
    assert kept_the_old == {True, False}


@pytest.mark.slow
def test_a_killed_run_said_how_long_it_would_take_and_resumes(quick):
    command = "duopoly train --algorithm q --market small.toml --out run --steps 10000000000"
    with subprocess.Popen(command.split(), stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(" left" in line for line in process.stderr)
            while not (
                done := TrainingCheckpoint.read(Path("run/last.safetensors")).progress.steps
            ):
                time.sleep(0.1)
        finally:
            process.kill()
    assert agents.make("run", LOPSIDED).memoryless
    kept = TrainingCheckpoint.read(Path("run/last.safetensors"))
    assert kept.state["visits0"].sum() == kept.progress.steps >= done
    run = quick(resume=True, steps=kept.progress.steps + 1).runs[0]
    assert (
        TrainingCheckpoint.read(Path("run/last.safetensors")).state["visits0"].sum()
        == run.steps
        > done
    )


def test_a_run_has_a_checkpoint_before_its_first_evaluation(quick, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("training.learning.evaluator.Evaluator.evaluate", interrupt)
        quick()
    assert agents.make("run", LOPSIDED).memoryless
    assert quick(resume=True).runs[0].curve == quick(out="unbroken").runs[0].curve


def test_resuming_keeps_the_command(quick):
    quick()
    before = json.loads(Path("run/agent.json").read_text())["command"]
    quick(resume=True, steps=3000)
    after = json.loads(Path("run/agent.json").read_text())["command"]
    assert after == before.replace("2000", "3000")
    assert after.endswith("--market small.toml")


def test_resuming_notices_a_change_in_an_opponents_files(quick):
    files = {
        "mine.py": "import helper\ndef agent(view): return helper.PRICE\nagent.memoryless = True\n",
        "helper.py": "PRICE = float(open('price.txt').read())\n",
        "price.txt": "80",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    quick("mine.py")
    Path("price.txt").write_text("120")
    with pytest.raises(InputError, match=r"mine.py, or a file that it uses, has changed"):
        quick(resume=True, steps=3000)


def test_resuming_notices_a_saved_opponents_new_weights(quick):
    quick(out="rival", seat=1)
    quick("rival")
    assert quick(resume=True, steps=3000).runs[0].steps >= 3000
    quick(out="rival", seat=1, seed=1, overwrite=True)
    with pytest.raises(InputError, match="rival, or a file that it uses, has changed"):
        quick(resume=True, steps=4000)


def test_resuming_needs_an_agent_from_python_again(quick):
    def cheap():
        return agents.make("fixed:price=80", LOPSIDED, 1)

    quick(cheap())
    with pytest.raises(InputError, match="<Fixed> stands for an agent that was passed in Python"):
        quick(resume=True)
    with pytest.raises(InputError, match="has changed"):
        quick(agents.make("fixed:price=120", LOPSIDED, 1), resume=True)
    assert quick(cheap(), resume=True, steps=3000).runs[0].steps >= 3000


def test_resuming_notices_a_change_in_the_markets_function(quick):
    Path("rate.py").write_text("def rate(time, price, rival_price): return 0.2 + 0 * price")
    demand = '[demand]\nkind = "function"\nfunction = "rate.py:rate"'
    Path("own.toml").write_text(f"horizon = 4\nstock = 2\nprices = [1, 2]\n{demand}")
    before = quick(market="own.toml").runs[0].best
    Path("rate.py").write_text("def rate(time, price, rival_price): return 0.45 + 0 * price")
    with pytest.raises(InputError, match="market cannot change"):
        quick(resume=True, market="own.toml")
    with pytest.warns(InputWarning, match="own.toml has changed"):
        assert quick(resume=True).runs[0].best == before


@pytest.mark.parametrize("name", ["q", "ppo"])
def test_a_run_in_format_2_opens_and_goes_on(quick, name):
    then = json.loads((shutil.copytree(STORED / name, Path("run")) / "result.json").read_text())
    found = training.nash_conv("run", "run", market=TINY)
    assert found == pytest.approx(then["best"]["nash_conv"])
    now = quick(resume=True, steps=then["steps"] + 64, equilibrium=False).runs[0].model_dump()
    assert now["steps"] >= then["steps"] + 64
    assert (now["curve"][:2], now["curve_seconds"][:2]) == (then["curve"], then["curve_seconds"])
    assert len(TrainingCheckpoint.read(Path("run/last.safetensors")).snapshots) == 2


def test_a_project_with_its_runs_can_be_moved(quick, contents, monkeypatch):
    home = Path("before").absolute()
    home.mkdir()
    shutil.copy("small.toml", home)
    monkeypatch.chdir(home)
    quick(out="rival", seat=1)
    mix = [home / "rival", "best-response:against=rival"]
    quick(mix, out=home / "runs/mix", market=home / "small.toml", seeds=2, steps=200)
    assert not [name for name, held in contents("runs").items() if b"before" in held]
    assert json.loads(Path("runs/mix/summary.json").read_text())["folders"] == ["seed-0", "seed-1"]

    monkeypatch.chdir(home.parent)
    home.rename("after")
    found = quick(out="after/runs/mix", resume=True, steps=400)
    assert [run.steps >= 400 for run in found.runs] == [True, True]
    command = json.loads(Path(found.folders[0], "agent.json").read_text())["command"]
    assert "--opponent after/rival" in command
    assert command.endswith("--market after/small.toml")


def test_a_run_that_has_left_its_opponent_is_told_where_it_is(quick):
    quick(out="rival", seat=1)
    quick(out="other/rival", seat=1, seed=1)
    quick("rival")
    moved = shutil.move("run", "archive/run")
    with pytest.raises(InputError, match="name the agent again with --opponent"):
        quick(out=moved, resume=True)
    with pytest.raises(InputError, match="has changed"):
        quick("other/rival", out=moved, resume=True)
    quick("rival", out=moved, resume=True, steps=3000)
    assert quick(out=moved, resume=True, steps=4000).runs[0].steps >= 4000
