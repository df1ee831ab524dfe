"""The package as users get it: in a clean virtual environment, outside the checkout."""

import json
import os
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.installed

ROOT = Path(__file__).parents[2]
OWN_FILES = """
import gymnasium, duopoly_env, agents, training
assert agents.MINE and training.MINE
env = gymnasium.make("Duopoly-v0", opponent="pk", market="small.toml")
env.reset(seed=0)
env.step(3)
"""


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install(folder, run, source):
    target = f"git+file://localhost{ROOT}"  # older pips refuse a URL without a host
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "dist", ROOT)
        target = next((folder / "dist").glob("*.whl")).as_uri()
    run(sys.executable, "-m", "venv", "venv")
    python, duopoly = folder / "venv/bin/python", folder / "venv/bin/duopoly"
    install = python, "-m", "pip", "install", "-c", ROOT / "constraints.txt"
    Path("agents.py").write_text("MINE = True\ndef steady(view): return 200")
    Path("training.py").write_text("MINE = True")

    run(*install, f"duopoly-env @ {target}")
    site = next(folder.glob("venv/lib/*/site-packages"))
    packages = [site / name for name in ("duopoly_env", "agents", "training")]
    assert all((package / "py.typed").exists() for package in packages)
    assert not (site / "torch").exists()
    run(python, "-c", OWN_FILES)
    run(duopoly, "market", "airline")
    run(duopoly, "tournament", "fk", "pk", "agents.py:steady", "--episodes=99", "--out=plain")
    for words in "train --out run", "play ppo:against=uk uk":
        assert "'train' extra" in run(duopoly, *words.split(), status=2).stderr
    words = "tournament fk uk --out far --scheduler tcp://127.0.0.1:1"
    assert "'cluster' extra" in run(duopoly, *words.split(), status=2).stderr

    run(*install, f"duopoly-env[train] @ {target}")
    run(duopoly, "train", "--steps", "20000", "--out", "run")
    done = run(duopoly, "tournament", "run", "ppo:against=uk", "uk", "--out", "cup", "--json")
    assert (len(json.loads(done.stdout)["ranking"]), json.loads(done.stdout)["failures"]) == (3, [])

    # Read-only, with no home. Files take the caches' places, since permissions do not stop root.
    for cache in [path for package in packages for path in package.rglob("__pycache__")]:
        run("rm", "-r", cache)
        cache.touch()
    homeless = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(folder / "agents.py/x"))
    run("chmod", "-R", "a-w", *packages)
    try:
        done = run(duopoly, "score", "uk", "--opponent", "fk", "--json", env=homeless)
    finally:
        run("chmod", "-R", "u+w", *packages)
    assert json.loads(done.stdout)["share"] == pytest.approx(1685.3578 / 1733.5436)
