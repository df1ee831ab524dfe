"""Print the tables of docs/collusion.md, and draw its picture, from the folders of its studies.

    python benchmarks/collusion.py runs docs/images/collusion.png

The page has the commands that fill the folder `runs`. A study that is missing is left out.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from agents.trained import read_document
from training import CotrainingResults
from training.cotraining import findings, number_form
from training.cotraining.plots import draw_curve, draw_yardsticks
from training.cotraining.results import MeanOverRuns
from training.plotting import new_figure, save

PANELS = {
    "Q-learning in Klein's game": {
        "klein": "sees the rival's price",
        "klein-blind": "blind",
        "klein-myopic": "discount 0",
    },
    "Q-learning in Calvano's game": {"calvano": "sees both prices"},
    "PPO in the paper's market": {"ppo-hidden": "hidden stock", "ppo-full": "visible stock"},
    "Pooled in the paper's market": {
        "pooled-hidden": "hidden stock",
        "pooled-full": "visible stock",
    },
}
HEADER = (
    *("Study", "Runs", "Profit a firm and period", "Across runs", "Collusion index"),
    *("Undiscounted index", "NashConv", "Settled"),
    *("Rival's answer to a cut", "To a rise", "Gain from the cut"),
)
CONTINUOUS = 0.22293, 0.33749
"""In Calvano's game with any price allowed: a firm's one-shot profit, and its share of the most."""


def read_studies(folder: Path, names: Iterable[str]) -> dict[str, CotrainingResults]:
    """Those of the named studies that have finished."""
    paths = {name: folder / name / "results.json" for name in names}
    return {name: read_document(p, CotrainingResults) for name, p in paths.items() if p.exists()}


def table_row(name: str, study: CotrainingResults) -> list[str]:
    """A study's figures. Those of the punishment test are means over the two seats."""
    form = number_form(study)
    cuts, rises = study.punishment[0::2], study.punishment[1::2]
    return [
        name,
        f"{len(study.runs):,}",
        study.both.text(form),
        study.cross_play.profit_per_period.text(form) if study.cross_play else "–",
        *(i.text(".2f") if i else "–" for i in (study.collusion_index, study.undiscounted_index)),
        study.nash_conv.text(form) if study.nash_conv else "–",
        f"{study.settled:.0%}",
        *(f"{np.mean([t.rival_answer.mean for t in tests]):+z.2f}" for tests in (cuts, rises)),
        f"{np.mean([test.gain.mean for test in cuts]):+z.2f}",
    ]


def print_calvanos_gain(study: CotrainingResults) -> None:
    """The study's findings, and its profit gain on the scale of the published one."""
    zero, one = CONTINUOUS
    gains = [(run.cycle.profit - zero) / (one - zero) for run in study.runs if run.cycle]
    print("", *findings(study), sep="\n")
    print(f"On the scale of continuous prices, the gain is {MeanOverRuns.of(gains).text('.3f')}.")


def main(folder: Path, picture: Path) -> None:
    """Print a table for each panel of the picture, with FK's figures below it."""
    found = {title: read_studies(folder, labels) for title, labels in PANELS.items()}
    panels = {title: studies for title, studies in found.items() if studies}
    figure, grid = new_figure(4 * len(panels), 4.2, columns=len(panels))
    for axes, (title, studies) in zip(grid[0], panels.items(), strict=True):
        print(f"\n{title}\n")
        for row in HEADER, ["---"] * len(HEADER), *(table_row(*pair) for pair in studies.items()):
            print(f"| {' | '.join(row)} |")
        for (name, study), colour in zip(studies.items(), ("C0", "C1", "C7"), strict=False):
            draw_curve(axes, study, PANELS[title][name], colour)
        print(f"\n{study.benchmarks}")
        for test in study.punishment:
            if test.fk:
                print(f"FK, a {test.direction} by seat {test.seat}: {test.fk.rival_answer}")
        if name == "calvano":
            print_calvanos_gain(study)
        marks = study.benchmarks
        draw_yardsticks(axes, marks.model_copy(update={"random": None}))
        if not study.market.unlimited and marks.fk and marks.cartel:  # leave out the first moves
            axes.set_ylim(0.93 * marks.fk, 1.01 * marks.cartel)
        axes.set_title(title)
        axes.legend(
            fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False
        )
    save(figure, picture)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
