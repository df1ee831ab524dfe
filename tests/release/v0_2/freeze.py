"""Make the frozen files in this folder with release 0.2.0. From the project's folder:

    git worktree add ../release 556e7e5
    PYTHONPATH=../release python -P tests/release/v0_2/freeze.py

The files are evidence of what users hold, so never make them again to get a test to pass. The
users' own files in `stored` were written by hand. Pictures and pages are left out.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from types import ModuleType

import numpy as np

import agents
import duopoly_env
import training

HERE = Path(__file__).absolute().parent
sys.modules["tests"] = ModuleType("tests")  # these tests, and not the release's own
sys.modules["tests"].__path__ = [str(HERE.parents[1])]

from tests.release import surface  # noqa: E402
from tests.release.freeze import rounded  # noqa: E402
from tests.release.v0_2 import cases  # noqa: E402
from tests.release.v0_2.cases import CUP, ENTRANTS, MARKET, RUNS, STORED, STUDY  # noqa: E402

RELEASE = "556e7e5"
SOURCE = Path(duopoly_env.__file__).parents[1]
OF_AN_AGENT = {"information", "memoryless", "reset", "act", "view"}
OF_AN_AGENT |= {"table", "act_many", "make_slots", "certificate"}
INSIDE_A_MARKET = {"newer_keys", "omitted_keys", "check_firms", "multipliers"}
FAST_CLOCK = "import time\nclock = time.monotonic\ntime.monotonic = lambda: 1e5 * clock()\n"


@contextmanager
def interrupted(pattern, writes):
    """Press Ctrl-C once so many files whose paths fit the pattern have been written."""
    left = [writes]

    def count(event, arguments):
        if event == "os.rename" and Path(arguments[1]).match(pattern):
            left[0] -= 1
            if left[0] == -1:
                raise KeyboardInterrupt

    sys.addaudithook(count)
    with suppress(KeyboardInterrupt):
        yield
    assert left[0] < 0, "it ended before it was interrupted"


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
    for pattern in "__pycache__", "*.png", "*.html", ".lock", "*.part":
        for path in list(Path().rglob(pattern)):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def in_a_copy(function, *arguments):
    with tempfile.TemporaryDirectory() as folder, chdir(shutil.copytree(STORED, f"{folder}/copy")):
        return function(*arguments)


def public_members(kind):
    """Agents and markets also have members for the package's own use, which the manual omits."""
    members = surface.members(kind)
    if issubclass(kind, agents.Agent):
        return {name: found for name, found in members.items() if name in OF_AN_AGENT}
    return {name: found for name, found in members.items() if name not in INSIDE_A_MARKET}


def describe_surface():
    exported = cases.exported()
    return {
        "signatures": {
            name: [p for p in surface.parameters(value) if p[0] != "format_version"]
            for name, value in exported.items()
        },
        "members": {n: public_members(v) for n, v in exported.items() if isinstance(v, type)},
        "environments": {
            name: surface.parameters(type(env)) for name, env in surface.environments().items()
        },
        "commands": surface.flags(),
        "json": {name: in_a_copy(cases.json_keys, name) for name in cases.COMMANDS},
    }


def write(name, sections):
    """JSON with a line for each entry of each section."""
    text = json.dumps(
        {key: dict.fromkeys(entries, "@") for key, entries in sections.items()}, indent=1
    )
    values = (json.dumps(value) for entries in sections.values() for value in entries.values())
    (HERE / name).write_text(re.sub('"@"', lambda _: next(values), text) + "\n")


def main():
    commit = subprocess.check_output(["git", "-C", SOURCE, "rev-parse", "HEAD"], text=True)
    if not commit.startswith(RELEASE) or HERE.is_relative_to(SOURCE):
        raise SystemExit(f"put a separate checkout of {RELEASE} first on PYTHONPATH")
    if not (STORED / "runs").exists():
        with chdir(shutil.copytree(STORED, cases.MADE_IN)):
            make_stored()
        shutil.copytree(cases.MADE_IN, STORED, dirs_exist_ok=True)
        shutil.rmtree(cases.MADE_IN)
    write("figures.json", {"cases": {n: rounded(in_a_copy(c)) for n, c in cases.CASES.items()}})
    write("surface.json", describe_surface())


if __name__ == "__main__":
    main()
