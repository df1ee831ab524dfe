"""Make the frozen files in this folder with release 0.3.0. From the project's folder:

    git worktree add ../release 048eaf4
    PYTHONPATH=../release python -P tests/release/v0_3/freeze.py

The files are evidence of what users hold, so never make them again to get a test to pass.
`test_stored.py` gives the commands that made `runs` and `study`.
"""

import sys
from pathlib import Path
from types import ModuleType

import duopoly_env
import training

sys.modules["tests"] = ModuleType("tests")  # these tests, and not the release's own
sys.modules["tests"].__path__ = [str(Path(__file__).absolute().parents[2])]

from tests.release import freezing  # noqa: E402
from tests.release.v0_3 import cases  # noqa: E402
from tests.release.v0_3.cases import AT_ONCE, BENCHMARK, CUP, ENTRANTS, MARKET  # noqa: E402


def make_stored():
    at_once = duopoly_env.load_market(MARKET).replace(moves="simultaneous", delay=None)
    Path(AT_ONCE).write_text(duopoly_env.market_to_toml(at_once))
    Path("calvano.toml").write_text(duopoly_env.market_to_toml("calvano"))
    learning = {"opponent": "uk", "algorithm": "model-based", "market": MARKET, "steps": 600}
    training.train(out="model-based", **learning)
    with freezing.interrupted("last.safetensors", 3):
        training.train(out="unfinished-model-based", **learning)
    training.benchmark("learner.py", out="benchmark", **BENCHMARK)
    training.benchmark("q:exploration=0.5", out="benchmark-of-q", **BENCHMARK)
    with freezing.interrupted("results.json", 4):
        training.benchmark("learner.py", out="unfinished-benchmark", **BENCHMARK | {"seeds": 4})
    training.tournament(ENTRANTS, out="cup", **CUP)


if __name__ == "__main__":
    freezing.check_commit("048eaf4")
    if not (cases.STORED / "benchmark").exists():
        freezing.store(cases, make_stored)
    freezing.freeze(cases)
