"""Make the frozen files in this folder with release 0.2.0. From the project's folder:

    git worktree add ../release 556e7e5
    PYTHONPATH=../release python -P tests/release/v0_2/freeze.py

The files are evidence of what users hold, so never make them again to get a test to pass. The
users' own files in `stored` were written by hand. Pictures and pages are left out.
"""

import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import numpy as np

import duopoly_env
import training

HERE = Path(__file__).absolute().parent
sys.modules["tests"] = ModuleType("tests")  # these tests, and not the release's own
sys.modules["tests"].__path__ = [str(HERE.parents[1])]

from tests.release import freezing  # noqa: E402
from tests.release.freezing import interrupted  # noqa: E402
from tests.release.v0_2 import cases  # noqa: E402
from tests.release.v0_2.cases import CUP, ENTRANTS, MARKET, RUNS, STORED, STUDY  # noqa: E402

FAST_CLOCK = "import time\nclock = time.monotonic\ntime.monotonic = lambda: 1e5 * clock()\n"


@contextmanager
def hurried_workers():
    """The workers' clocks race, so that even a tiny run saves a checkpoint at every stage."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sitecustomize.py").write_text(FAST_CLOCK)
        sys.path.insert(0, folder)  # which the workers inherit
        yield
    sys.path.remove(folder)


def make_markets():
    rng, lines = np.random.default_rng(1), ["season,period,price,rival_price,stock,sales"]
    for season in range(1, 25):
        stock = 6
        for period in range(1, 6):
            price, rival = rng.choice(range(80, 201, 30), size=2)
            sales = min(rng.poisson(np.exp(2 - 0.02 * price + 0.006 * rival)), stock)
            lines.append(f"{season},{period},{price},{rival},{stock},{sales}")
            stock -= sales
    Path("sales.csv").write_text("\n".join(lines) + "\n")
    training.fit("sales.csv", "fitted.toml", kind="exponential", cycle=2)
    Path("klein.toml").write_text(duopoly_env.market_to_toml("klein"))


def make_stored():
    make_markets()
    for name, settings in RUNS.items():
        training.train(out=f"runs/{name}", market=MARKET, **settings)
    with interrupted("last.safetensors", 6):
        training.train(out="runs/interrupted", market=MARKET, **RUNS["q"] | {"steps": 2_000_000})
    training.cotrain("q", "q", out="study", **STUDY)
    with hurried_workers(), interrupted("run-1/checkpoint.safetensors", 10):
        training.cotrain("q", "q", out="unfinished-study", **STUDY)
    training.tournament(ENTRANTS, out="cup", **CUP)
    with interrupted(".journal/*.json", 30):
        training.tournament(ENTRANTS, out="unfinished-cup", **CUP)


if __name__ == "__main__":
    freezing.check_commit("556e7e5")
    if not (STORED / "runs").exists():
        freezing.store(cases, make_stored)
    freezing.freeze(cases)
