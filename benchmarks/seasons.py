"""The share of the ceiling against the number of seasons, for docs/model-based.md.

    python benchmarks/seasons.py runs/seasons docs/images/seasons.png

The benchmark's reference results give 1,000 and 40,000 seasons. This runs the other numbers in the
same harness, with seed 0 and the settings of the nearer track, and goes on after a kill.
"""

import sys
from pathlib import Path

from reference import LEARNERS

import training
from training.benchmarking import TRACKS, reference_results
from training.plotting import new_figure, save

TASKS = {"default-fk": "Against FK", "default-uk": "Against UK"}
SEASONS = {
    "model-based": (30, 100, 300),
    "plain-ppo": (100, 300, 6_000),
    "pooled-unprivileged": (100, 300, 6_000),
    "q": (30, 100, 300, 6_000),
    "pooled-privileged": (100, 300, 6_000),
    "sb3-ppo-defaults": (),
}
YARDSTICKS = {"hidden-response": ":", "uk": "--"}


def results_by_seasons(learner: str, out: Path) -> dict:
    found = {}
    for seasons in SEASONS.get(learner, ()):
        track = TRACKS["few-seasons" if seasons <= 1_000 else "many-seasons"]
        found[seasons] = training.benchmark(
            LEARNERS[track.name][learner],
            track._replace(seasons=seasons),
            tasks=list(TASKS),
            seeds=1,
            out=out / f"{learner}-{seasons}",
            resume=True,
        )
    for track in "few-seasons", "many-seasons":
        found |= {r.seasons: r for r in reference_results(track) if r.learner == learner}
    return dict(sorted(found.items()))


def main(out: Path, picture: Path) -> None:
    figure, grid = new_figure(10.5, 4.2, columns=len(TASKS), sharey=True)
    for learner in *SEASONS, *YARDSTICKS:
        found = results_by_seasons(learner, out)
        for axes, task in zip(grid[0], TASKS, strict=True):
            shares = {
                seasons: 100 * run.score
                for seasons, results in found.items()
                for run in results.runs
                if (run.task, run.seed) == (task, 0) and run.score is not None
            }
            print(learner, task, *(f"{n}: {share:.1f}%" for n, share in shares.items()), flush=True)
            if style := YARDSTICKS.get(learner):
                label = f"{learner} (told the model)"
                axes.axhline(shares[1_000], color="grey", linestyle=style, label=label)
            else:
                axes.plot(shares.keys(), shares.values(), "o-", label=learner)
            axes.set(title=TASKS[task], xscale="log", xlabel="Seasons of training")
    grid[0, 0].set(ylabel="Share of the ceiling (%)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right", frameon=False)
    save(figure, picture)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
