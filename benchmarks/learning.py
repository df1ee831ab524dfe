"""The training runs behind docs/results.md, as Markdown tables and one picture.

Usage: python benchmarks/learning.py [--minutes 30] [--out runs/benchmark] [--picture FILE]

Each run is a `duopoly train` command on one core, timed from outside, so start-up counts. Two run
at once, the most important first. What has finished is kept: run the script again to go on, or with
`--minutes 0` to print the tables only.
"""

import argparse
import os
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from matplotlib.ticker import PercentFormatter, ScalarFormatter

from agents.making import make_batch_agent
from duopoly_env import load_market
from duopoly_env.solvers import best_response_moves
from training.learning.results import TrainingRun
from training.plotting import new_figure, save

LONG = "--steps 120000000"
RIVALS, SEEDS, MARKETS = ("fk", "uk"), range(3), ("published", "airline", "lopsided")
OTHER_LEARNERS = "ppo", "dqn", "recurrent-ppo", "q"
LOPSIDED = """\
horizon = 12
stock = [3, 6]
cost = [5, 25]
prices = [30, 50, 80, 120, 170, 230, 300]
delay = 0.3
discount = 0.95
demand = { kind = "power", scale = 50000, substitution = 0.6 }
"""
VARIANTS = {  # of pooled on the default market: a title, the flags, and the seeds
    "defaults": ("Its defaults, in seat 0", "", SEEDS),
    "long": (f"`{LONG}`", LONG, SEEDS),
    "seat1": ("`--seat 1`", "--seat 1", [0]),
    "unprivileged": ("`--no-privileged`", "--no-privileged", [0]),
}
ONE_CORE = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class Timed(NamedTuple):
    """A finished run, and the seconds that its whole command took."""

    run: TrainingRun
    seconds: float


class Runs:
    """The runs in one folder. None is started, or goes on, after the time is up."""

    def __init__(self, folder: Path, minutes: float) -> None:
        self.folder, self._end = folder, time.monotonic() + 60 * minutes
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "lopsided.toml").write_text(LOPSIDED)

    def finished(self, name: str) -> Timed | None:
        """The run of this name, if it has finished."""
        if not (clock := self.folder / f"{name}.seconds").exists():
            return None
        run = TrainingRun.model_validate_json((self.folder / name / "result.json").read_text())
        return Timed(run, float(clock.read_text()))

    def train(self, name: str, flags: str) -> Timed | None:
        """Make a run, unless it has finished before."""
        if self.finished(name) is None and (left := self._end - time.monotonic()) > 0:
            program = [sys.executable, "-c", "from training.cli import main; main()"]
            command = [*program, "train", *shlex.split(flags), "--out", name, "--overwrite"]
            start, settings = time.monotonic(), {"cwd": self.folder, "env": os.environ | ONE_CORE}
            try:
                subprocess.run(command, capture_output=True, timeout=left, check=True, **settings)
                (self.folder / f"{name}.seconds").write_text(str(time.monotonic() - start))
                outcome = f"{time.monotonic() - start:.0f} s"
            except subprocess.TimeoutExpired:
                outcome = "out of time"
            except subprocess.CalledProcessError as error:
                outcome = f"failed: {error.stderr.decode()[-500:]}"
            print(f"{name}: {outcome}", file=sys.stderr, flush=True)
        return self.finished(name)


def train_all(runs: Runs) -> None:
    """Make the runs that are missing."""

    def variant(name: str) -> list[partial[object]]:
        _, flags, seeds = VARIANTS[name]
        flags = f"--algorithm pooled {flags} --opponent"
        return [
            partial(runs.train, f"{name}-{rival}-{seed}", f"{flags} {rival} --seed {seed}")
            for seed in seeds
            for rival in RIVALS
        ]

    runs.train("compiling", "--algorithm pooled --opponent fk --steps 1000")
    jobs = [*variant("defaults"), *variant("long"), *variant("seat1")]
    jobs += [partial(train_beside_ppo, runs, market) for market in MARKETS]
    jobs += variant("unprivileged")
    jobs += [partial(runs.train, n, f"--algorithm {n} --opponent fk") for n in OTHER_LEARNERS]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda job: job(), jobs))


def train_beside_ppo(runs: Runs, market: str) -> None:
    """Train pooled, and then PPO for the steps that it makes in the same time, start-up apart."""
    flags = f"--opponent uk --market {'lopsided.toml' if market == 'lopsided' else market}"
    pooled = runs.train(f"pooled-{market}", f"{flags} --algorithm pooled")
    trial = runs.train(f"trial-{market}", f"{flags} --steps 200000")
    if pooled and trial:
        first, *_, last = trial.run.rows()
        steps = pooled.seconds * last["steps"] / (last["seconds"] - first["seconds"])
        runs.train(f"ppo-{market}", f"{flags} --steps {steps:.0f}")


def print_table(header: str, rows: list[list[str]]) -> None:
    """Print a Markdown table."""
    names = header.split(", ")
    print(
        *("| " + " | ".join(row) + " |" for row in [names, ["---"] * len(names), *rows]), sep="\n"
    )
    print()


def cells(found: list[Timed | None]) -> list[str]:
    """The median share, with each seed's, and the median seconds."""
    done = [each for each in found if each is not None]
    if not done:
        return ["not run", ""]
    shares = [each.run.best.share for each in done]
    by_seed = f" ({', '.join(f'{share:.2%}' for share in shares)})" if len(found) > 1 else ""
    error = max(each.run.best.stderr / each.run.best.ceiling for each in done)
    simulated = f" ± {100 * error:.2f}" if error else ""
    return [f"{median(shares):.2%}{simulated}{by_seed}", f"{median(e.seconds for e in done):.0f}"]


def print_tables(runs: Runs) -> None:
    """Print the figures of the runs that have finished."""
    rows = [[title] for title, _, _ in VARIANTS.values()]
    for row, (name, (_, _, seeds)) in zip(rows, VARIANTS.items(), strict=True):
        for rival in RIVALS:
            row += cells([runs.finished(f"{name}-{rival}-{seed}") for seed in seeds])
    print_table("Run, Against FK, Seconds, Against UK, Seconds", rows)

    rows = [[market] for market in MARKETS]
    for row in rows:
        for learner in "pooled", "ppo":
            row += cells([runs.finished(f"{learner}-{row[0]}")])
    print_table("Market, `pooled`, Seconds, `ppo`, Seconds", rows)

    rows = [[f"`{name}`", *cells([runs.finished(name)])] for name in OTHER_LEARNERS]
    print_table("Learner, Against FK, Seconds", rows)


def print_losses(runs: Runs) -> None:
    """Split what seed 0 loses against the ceiling, by the best response's exact action values."""
    market, rows = load_market("default"), []
    for rival in RIVALS:
        if runs.finished(name := f"defaults-{rival}-0"):
            specs = enumerate([runs.folder / name, rival])
            policies = [make_batch_agent(spec, market, seat).policy for seat, spec in specs]
            lost = unseen = 0.0
            for move in best_response_moves(market, policies, 0):
                values = (move.chances.sum(axis=0)[..., None] * move.action_values)[:, 1:]
                unseen += values.max(axis=-1).sum() - values.sum(axis=2).max(axis=-1).sum()
                lost += move.losses.sum()
            rows.append([rival.upper(), *(f"{x:.1f}" for x in (lost, unseen, lost - unseen))])
    print_table("Against, Lost, To the hidden stock, To wrong prices", rows)


def draw(runs: Runs, path: Path) -> None:
    """Draw each learner's share of the ceiling against the seconds since its command began."""
    labels = {"defaults-fk-0": "pooled", "unprivileged-fk-0": "pooled, no simulator's help"}
    figure, grid = new_figure(8, 4.2)
    axes = grid[0, 0]
    for name, label in (labels | {name: name for name in OTHER_LEARNERS}).items():
        if found := runs.finished(name):
            trained, start_up = found.run.rows()[1:], found.seconds - found.run.seconds
            seconds, shares = zip(
                *((r["seconds"] + start_up, r["share"]) for r in trained), strict=True
            )
            axes.plot(seconds, shares, "o-", markersize=3, label=f"{label} ({max(shares):.1%})")
    if axes.lines:
        axes.set(xscale="log", xlabel="seconds on one core", ylabel="share of the ceiling")
        axes.set(ylim=(0.9, 1), title="Learning against FK on the default market, in seat 0")
        axes.set_xticks([t for t in (5, 10, 20, 50, 100, 200, 500) if t < axes.get_xlim()[1]])
        axes.xaxis.set_major_formatter(ScalarFormatter())
        axes.minorticks_off()
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        figure.legend(loc="outside lower center", ncols=3, fontsize="small")
        save(figure, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="the most time to take")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmark"))
    picture = Path(__file__).parents[1] / "docs/images/learning.png"
    parser.add_argument("--picture", type=Path, default=picture)
    given = parser.parse_args()
    runs = Runs(given.out, given.minutes)
    train_all(runs)
    print_tables(runs)
    print_losses(runs)
    draw(runs, given.picture)
