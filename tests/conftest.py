"""Only the fixtures import the package, so that pytest's main process starts the others soon."""

import gc
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure here can take minutes
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

OPTIONAL = "torch", "stable_baselines3", "sb3_contrib", "distributed", "dask", "psutil"
POOLS = ["training.workers.local"] + ["training.workers.cluster"] * bool(find_spec("distributed"))


def pytest_addoption(parser):
    parser.addoption("--core", action="store_true", help="skip what needs an optional extra")


def pytest_ignore_collect(collection_path, config):
    """This folder's own conftest.py needs an extra."""
    return (config.getoption("core") and collection_path.match("agents/sb3")) or None


def pytest_sessionstart():
    gc.set_threshold(50_000)  # importing and compiling make millions of objects, and free few


def pytest_collection_finish():
    gc.freeze()


def skip_if_it_needs_an_extra(config, report):
    """With --core, a missing extra skips a test. Without it, the test fails."""
    signs = [f"No module named '{name}'" for name in OPTIONAL] + ["extra of duopoly-env"]
    if config.getoption("core") and report.failed and any(s in report.longreprtext for s in signs):
        report.outcome, report.longrepr = "skipped", (report.nodeid, 0, "needs an optional extra")
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return skip_if_it_needs_an_extra(collector.config, (yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return skip_if_it_needs_an_extra(item.config, (yield))


@pytest.fixture(scope="session", autouse=True)
def _share_the_compiling():
    from tests import warm_up

    if compile_first := warm_up.BY_PROCESS.get(os.environ.get("PYTEST_XDIST_WORKER")):
        compile_first()
        gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _lasting_workers():
    from tests import lasting_workers
    from training.workers import QUICKEST_START

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("training.tournaments.play.dispatch._NEW_INTERPRETER", QUICKEST_START)
        for module in POOLS:
            patch.setattr(f"{module}.Supervisor", lasting_workers.borrow)
        yield
    lasting_workers.close_all()


@pytest.fixture
def new_workers(monkeypatch):
    """Each pool starts and ends its own processes, as it does for a user."""
    from training.workers.supervisor import Supervisor

    for module in POOLS:
        monkeypatch.setattr(f"{module}.Supervisor", Supervisor)


@pytest.fixture
def one_core(monkeypatch):
    """A pool of the default size has one worker."""
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")


@pytest.fixture
def brief_evaluations(monkeypatch):
    """What a training run cannot solve, it measures on few seasons, but for its final figure."""
    from training.learning.evaluator import Evaluator

    def episodes(self, agents, final, usual=Evaluator._episodes):
        return usual(self, agents, final) if final else 100

    monkeypatch.setattr(Evaluator, "_episodes", episodes)


@pytest.fixture
def blank_pictures(monkeypatch):
    """Figures are made but not drawn, which is most of their cost. Their files are blank."""
    from matplotlib.figure import Figure

    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda _, *to, **how: save(Figure((1, 1)), *to, **how))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, but for `small.toml`, a market that is quick to solve."""
    from duopoly_env import market_to_toml
    from tests.reference import LOPSIDED

    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text(market_to_toml(LOPSIDED))
    return tmp_path


@pytest.fixture(scope="session", autouse=True)
def _commands_on_path():
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture
def run():
    """Run a command, check its exit status, and return what it printed."""

    def run(*words, status=0, **options):
        done = subprocess.run(words, capture_output=True, text=True, timeout=1800, **options)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
