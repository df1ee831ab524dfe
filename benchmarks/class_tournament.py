"""Time tournaments of plain functions on the default market.

    python benchmarks/class_tournament.py class   # thirty, at the suggested seasons, with pages
    python benchmarks/class_tournament.py small   # four; this also runs on release 0.1.0

Both use two workers, and print the time on the clock and that of all processes together.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import training

IDEAS = {
    "constant": """
def agent(view):
    return {level}
""",
    "undercutter": """
def agent(view):
    return max(view.rival_price - 10, {level} - 60) if view.rival_price else {level} + 80
""",
    "pacer": """
def agent(view):
    time_left = 1 - view.period / view.market.horizon
    stock_left = view.stock / view.market.stock[view.seat]
    return min(400, max(40, {level} * (time_left / stock_left) ** 0.4))
""",
    "gambler": """
import random

def agent(view):
    return random.uniform({level} - 40, {level} + 40)
""",
    "averager": """
seen = []

def agent(view):
    if view.period == 0:
        seen.clear()
    seen.append(view.rival_price or {level})
    return max(sum(seen[-5:]) / len(seen[-5:]) - 10, {level} - 50)
""",
    "optimiser": """
import numpy as np

PRICES = np.arange(10, 401, 10)

def agent(view):
    share = np.where(PRICES < (view.rival_price or 500), 1.0, 0.3)
    sales = share * np.exp(-PRICES / {level}) * (view.market.horizon - view.period)
    return float(PRICES[np.argmax((PRICES - 10) * np.minimum(sales, view.stock))])
""",
    "learner": """
def agent(view):
    recent = sum(past.sales for past in view.history[-5:]) + view.sales
    return min(400, max(60, (view.price or {level}) + (10 if recent > 1 else -10 * (recent == 0))))
""",
}


def write_class(folder: Path, count: int) -> list[Path]:
    """A file for each student. They share some ideas, but no two have the same numbers."""
    folder.mkdir()
    paths = []
    for number in range(count):
        name, code = list(IDEAS.items())[number % len(IDEAS)]
        paths.append(folder / f"{name}_{number}.py")
        paths[-1].write_text(code.format(level=150 + 3 * number))
    return paths


def whole_class(folder: Path, count: int) -> None:
    """Ask for the suggested number of seasons, and play the tournament with that number."""
    write_class(folder / "class", count)
    options = {"submissions": folder / "class", "workers": 2}
    expected = training.estimate_tournament(**options)
    print(*expected.lines(suggest=True), sep="\n", flush=True)
    episodes = expected.suggested_episodes
    results = training.tournament(**options, episodes=episodes, out=folder / "cup", progress=True)
    assert not results.failures, results.failures
    print(f"{len(results.ranking)} entrants, {episodes} seasons, {len(results.feedback)} pages")


def small(folder: Path, episodes: int) -> None:
    """Four functions, through names that every release has."""
    specs = {path.stem: f"{path}:agent" for path in write_class(folder / "class", 4)}
    results = training.tournament(specs, episodes=episodes, workers=2, out=folder / "cup")
    assert not results.failures, results.failures
    print(f"{len(results.ranking)} entrants, {episodes} seasons")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mode", choices=["class", "small"])
    parser.add_argument("--entrants", type=int, default=30, help="for the class")
    parser.add_argument("--episodes", type=int, default=2_000, help="for the small tournament")
    options, began = parser.parse_args(), time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        if options.mode == "class":
            whole_class(Path(folder), options.entrants)
        else:
            small(Path(folder), options.episodes)
    print(f"{time.perf_counter() - began:.1f} s on the clock, {sum(os.times()[:4]):.0f} s of CPU")


if __name__ == "__main__":
    main()
