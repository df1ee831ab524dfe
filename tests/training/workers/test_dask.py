"""A real Dask cluster, on this machine's loopback address and in this process."""

import os
import sys
import time
from pathlib import Path

import psutil
import pytest
from dask import config
from distributed import LocalCluster

from duopoly_env import InputError
from training.workers import Pool, cluster, send

pytestmark = pytest.mark.usefixtures("new_workers")


@pytest.fixture
def dask(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTING", 2)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "allowed_failures": 0}}
    with (
        config.set({"distributed.comm.timeouts.connect": 2}),
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as started,
    ):
        yield started


def ends(pid):
    def has_ended():
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return any(time.sleep(0.05) or has_ended() for _ in range(600))


def endless_job():
    def job():
        send(os.getpid())
        time.sleep(600)

    return job


def test_messages_arrive_and_an_interruption_ends_the_job(dask):
    seen = []

    def interrupt(index, pid):
        seen.append(pid)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Pool(None, dask.scheduler_address) as pool:
        for _, result in pool.run([lambda: send(1) or send(2) or 3], lambda _, m: seen.append(m)):
            seen.append(result)
        list(pool.run([endless_job()], interrupt))
    assert seen[:3] == [1, 2, 3] and ends(seen[3])


@pytest.mark.parametrize("what", ["worker", "Dask scheduler"])
@pytest.mark.slow
def test_a_lost_worker_or_scheduler_is_one_error_and_ends_the_job(dask, what):
    pids = []

    def lose(index, pid):
        pids.append(pid)
        if what == "worker":
            dask.sync(dask.scheduler.remove_worker, *dask.scheduler.workers, stimulus_id="lost")
        else:
            dask.sync(dask.scheduler.close)

    lost = pytest.raises(InputError, match=f"lost (the|its) {what}")
    with lost, Pool(None, dask.scheduler_address) as pool:
        list(pool.run([endless_job()], lose))
    assert ends(pids[0])


def test_a_worker_with_another_version_or_none_is_refused(dask, monkeypatch):
    with Pool(None, dask.scheduler_address) as pool:
        monkeypatch.setattr(cluster, "__version__", "9.9")
        with pytest.raises(InputError, match=r"this machine has duopoly-env 9\.9"):
            list(pool.run([int]))
        monkeypatch.setitem(sys.modules, "duopoly_env", None)
        with pytest.raises(InputError, match="cannot import duopoly-env"):
            list(pool.run([int]))


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the worker must run Python to end")
@pytest.mark.slow
def test_a_worker_that_is_stuck_in_c_ends_with_its_caller(folder, run):
    Path("caller.py").write_text(
        "import os, re, time\n"
        "from training.workers import Pool, send\n"
        "def job(): send(os.getpid()); re.match('(a+)+b', 'a' * 99)\n"
        "def die(_, pid): print(pid, flush=True); time.sleep(0.1); os._exit(0)\n"
        "list(Pool(1, None).run([job], die))\n"
    )
    pid = int(run(sys.executable, "caller.py", env=os.environ | {"TMPDIR": str(folder)}).stdout)
    if not ends(pid):
        os.kill(pid, 9)
        pytest.fail("the worker outlived its caller")
