"""A real Dask cluster, on this machine's loopback address and in this process."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import LocalCluster, Worker

import training
from tests.reference import TINY

ENTRANT = """
import os, pathlib, time
from neighbour import PRICE
EXTRA = int(open("extra.txt").read())
def agent(view):
    if not __file__.startswith({home!r}):  # only on the cluster
        gate = pathlib.Path({home!r}, "gate")
        os.makedirs(gate.with_name("busy"), exist_ok=True)
        while not gate.exists():
            time.sleep(0.05)
    return PRICE + EXTRA
"""


@pytest.mark.parametrize("loses_a_worker", [False, True])
@pytest.mark.slow
def test_a_cluster_gives_the_local_results(folder, blank_pictures, request, loses_a_worker):
    Path("class/ada").mkdir(parents=True)
    Path("class/ada/mine.py").write_text(ENTRANT.format(home=str(folder)))
    Path("class/ada/neighbour.py").write_text("PRICE = 100")
    Path("class/ada/extra.txt").write_text("20")
    options = {"submissions": "class", "market": TINY, "episodes": 20}
    learning = {"algorithm": "q", "market": TINY, "steps": 2048}
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "worker_class": Worker}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as dask,
        ThreadPoolExecutor() as threads,
    ):
        far = {"scheduler": dask.scheduler_address}
        remote = threads.submit(training.tournament, ["pk"], time_limit=120, **far, **options)
        try:
            while not Path("busy").exists() and not remote.done():
                time.sleep(0.05)
            if loses_a_worker:
                (busy,) = dask.scheduler.workers
                dask.scale(2)
                dask.wait_for_workers(2)
                dask.sync(dask.scheduler.remove_worker, busy, stimulus_id="lost")
        finally:
            Path("gate").touch()
        remote = remote.result()
        there = training.train("uk", out="there", seeds=2, **far, **learning)

    request.getfixturevalue("quick")
    near = training.tournament(["pk"], **options)
    assert (Path("busy").exists(), remote.failures) == (True, [])
    assert (remote.ranking, remote.matches) == (near.ranking, near.matches)
    here = training.train("uk", out="here", seed=1, **learning)
    assert there.runs[1].curve == here.runs[0].curve
    assert training.score("there/seed-0", "uk", market=TINY).method == "exact"
