"""Make the frozen files in this folder with release 0.1.0. From the project's folder:

    git worktree add ../release 92ae883
    PYTHONPATH=../release:. python tests/release/freeze.py

The files are evidence of what users hold, so never make them again to get a test to pass. A later
format gets frozen files of its own. Pictures, pages and logs are left out, as nothing reads them.
"""

import json
import shutil
import signal
import subprocess
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import duopoly_env
import training
from tests.release import figures, seasons, surface
from tests.release.figures import RUNS, STORED

RELEASE = "92ae883"
TINY = {"steps": 1024, "envs": 16, "rollout": 4, "batch_size": 32, "width": 6}


def crashes(view):
    return 1 / 0


def make_runs():
    for name, settings in RUNS.items():
        if name == "interrupted":  # as by Ctrl-C, some checkpoints into a long run
            signal.signal(signal.SIGALRM, signal.default_int_handler)
            signal.alarm(8)
        settings = TINY | {"market": figures.market_of(name), "learning_rate": 0.03} | settings
        with suppress(KeyboardInterrupt):
            training.train(out=f"runs/{name}", **settings)


def make_tournament():
    entrants = {"fk": "fk", "pk": "pk:z=0.6", "cheap": "fixed:price=80", "ppo": "runs/ppo"}
    training.tournament(
        entrants | {"broken": crashes}, out="cup", market="markets/power.toml", episodes=20, moves=1
    )
    markets = ["markets/function.toml", "markets/by_firm.toml"]
    training.tournament(["uk", "random"], out="two-markets", market=markets, episodes=20)


def remove_unread():
    for pattern in "tensorboard", "__pycache__", "*.png", "*.html", ".lock":
        for path in list(STORED.rglob(pattern)):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def describe_surface():
    exported, environments = surface.exported(), surface.environments()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copy(seasons.TWO, folder)
        keys = {name: surface.json_keys(name) for name in [*surface.COMMANDS, "market"]}
    return {
        "signatures": {name: surface.parameters(value) for name, value in exported.items()},
        "members": {n: surface.members(v) for n, v in exported.items() if isinstance(v, type)},
        "environments": {name: surface.parameters(type(env)) for name, env in environments.items()},
        "commands": surface.flags(),
        "json": keys,
    }


def write(name, sections):
    """JSON with a line for each entry of each section."""

    def lines(entries):
        return ",\n".join(f"  {json.dumps(key)}: {json.dumps(entries[key])}" for key in entries)

    parts = [f' "{section}": {{\n{lines(entries)}\n }}' for section, entries in sections.items()]
    STORED.with_name(name).write_text("{\n" + ",\n".join(parts) + "\n}\n")


def rounded(numbers):
    return [int(n) if n.is_integer() else float(f"{n:.7g}") for n in numbers]


def main():
    source = Path(duopoly_env.__file__).parent
    commit = subprocess.check_output(["git", "-C", source, "rev-parse", "HEAD"], text=True)
    if not commit.startswith(RELEASE) or source.parent == STORED.parents[2]:
        raise SystemExit(f"put a separate checkout of {RELEASE} first on PYTHONPATH")
    with chdir(STORED):
        Path("markets/printed.toml").write_text(duopoly_env.market_to_toml("markets/logit.toml"))
        Path("markets/utf16.toml").write_text(seasons.TWO.read_text(), "utf-16", newline="\r\n")
        if not Path("runs").exists():
            make_runs()
        if not Path("cup").exists():
            make_tournament()
    markets = sorted(path.name for path in seasons.MARKETS.glob("*.toml"))
    found = {
        "agents": {spec: rounded(figures.agent_figures(spec)) for spec in figures.saved_agents()},
        "markets": {name: rounded(figures.market_figures(name)) for name in markets},
        "market keys": {
            name: duopoly_env.load_market(seasons.MARKETS / name).model_dump(mode="json")
            for name in markets
        },
        "seasons": {name: rounded(case()) for name, case in seasons.CASES.items()},
    }
    write("figures.json", found)
    write("surface.json", describe_surface())
    remove_unread()


if __name__ == "__main__":
    main()
