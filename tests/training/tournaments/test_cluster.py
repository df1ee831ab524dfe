import json
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client

import training

SMALL = {"market": "small.toml", "episodes": 100}
ENTRANT = """
import os, pathlib, time
from neighbour import PRICE
def mine(view):
    if "GATE" in os.environ:  # only on the cluster
        gate = pathlib.Path(os.environ["GATE"])
        assert not __file__.startswith(str(gate.parent / "mine.py")), "it read the user's disk"
        if not gate.exists():
            (gate.parent / f"busy-{os.getppid()}").touch()
            while not gate.exists():
                time.sleep(0.05)
    return PRICE
"""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


@pytest.fixture
def cluster(folder, monkeypatch):
    """A scheduler's address, and its two workers by process id. They work in another folder."""
    Path("elsewhere").mkdir()
    local, processes = ["--host", "127.0.0.1", "--no-dashboard"], []
    local += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
    worker = ["worker", "--no-nanny", "--nthreads", "1"]
    with monkeypatch.context() as patch:
        patch.setenv("GATE", str(folder / "gate"))
        for words in ["scheduler", "--port", "0"], worker, worker:
            processes.append(subprocess.Popen(["dask", *words, *local], cwd="elsewhere"))
    try:
        file = Path("elsewhere/scheduler.json")
        address = json.loads(wait_for(lambda: file.exists() and file.read_text()))["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, {process.pid: process for process in processes[1:]}
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_and_survives_losing_a_worker(cluster):
    address, workers = cluster
    Path("mine.py").write_text(ENTRANT)
    Path("neighbour.py").write_text("PRICE = 120")
    field = ["pk", "uk", "mine.py:mine"]
    with ThreadPoolExecutor() as threads:
        remote = threads.submit(
            training.tournament, field, scheduler=address, time_limit=120, **SMALL
        )
        try:
            busy = wait_for(lambda: next(Path().glob("busy-*"), None))
            workers[int(busy.name.removeprefix("busy-"))].kill()
        finally:
            Path("gate").touch()
    local = training.tournament(field, **SMALL)
    assert remote.result().failures == []
    assert (remote.result().ranking, remote.result().matches) == (local.ranking, local.matches)

    quick = {"market": "small.toml", "steps": 2048, "envs": 64}
    there = training.train("mine.py:mine", out="there", seeds=2, scheduler=address, **quick)
    here = training.train("mine.py:mine", out="here", seed=1, **quick)
    assert there.runs[1].curve == here.runs[0].curve
    assert training.play("there/seed-0", "uk", market="small.toml").stock.shape == (25, 2)
