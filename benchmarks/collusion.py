"""Print the tables of docs/collusion.md, and draw its picture, from the folders of its studies.

    python benchmarks/collusion.py runs --plot docs/images/collusion.png
    python benchmarks/collusion.py runs --rule

The page has the commands that fill the folder `runs`. A study that is missing is left out. With
`--rule`, it first times a rule's move, and adds the studies of `q` written as a rule.
"""

import argparse
import time
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import duopoly_env
import training
from agents.trained import read_document
from training import CotrainingResults
from training.cotraining import findings, number_form
from training.cotraining.plan import make_plan
from training.cotraining.plots import draw_curve, draw_cut, draw_yardsticks, legend_below
from training.cotraining.results import MeanOverRuns
from training.learning import train_with_rules
from training.plotting import new_figure, save

GAMES = {
    "Klein's game": {
        "klein": "sees the rival's price",
        "klein-blind": "blind",
        "klein-myopic": "discount 0",
    },
    "Calvano's game": {"calvano": "sees both prices"},
}
"""The studies in the picture, with their labels."""
STUDIES = (
    *("klein", "klein-rule", "klein-blind", "klein-myopic", "calvano", "calvano-rule"),
    *("ppo-hidden", "ppo-full", "pooled-hidden", "pooled-full"),
)
Q_RULE = Path(__file__).with_name("q_rule.py")
HEADER = (
    *("Study", "Runs", "Profit a firm and period", "Across runs", "Collusion index"),
    *("Undiscounted index", "NashConv", "Settled"),
    *("Rival's answer to a cut", "To a rise", "Gain from the cut"),
)
CONTINUOUS = 0.22293, 0.33749
"""In Calvano's game with any price allowed: a firm's one-shot profit, and its share of the most."""


class Idle:
    """A rule that does nothing, so that all its time is the package's."""

    def __init__(self, task):
        self.price = task.prices[0]

    def act(self, view):
        return self.price

    def update(self, view, price, profit, following):
        pass

    def agent(self):
        return self.act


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
    """Its profit gain on the scale of the published one."""
    zero, one = CONTINUOUS
    gains = [(run.cycle.profit - zero) / (one - zero) for run in study.runs if run.cycle]
    print(f"On the scale of continuous prices, the gain is {MeanOverRuns.of(gains).text('.3f')}.")


def print_cost_of_a_move() -> None:
    """The CPU time for each move of an idle rule: the median of five rounds, after a first."""
    for market in "klein", "calvano", "default":
        for rival, name in (Idle, "a rule"), ("q", "q"):
            plan, times = make_plan((Idle, rival), None, market, None, 10**6, 0, 1), []
            with ExitStack() as stack:
                pair = [stack.enter_context(plan.running(seat, 0)) for seat in range(2)]
                rules = pair if rival is Idle else pair[:1]
                for seed in range(6):
                    moves, start = sum(rule.steps for rule in rules), time.process_time()
                    train_with_rules(pair, 10_000 // plan.market.horizon, seed)
                    moves = sum(rule.steps for rule in rules) - moves
                    times.append((time.process_time() - start) / moves)
            print(f"{market}, beside {name}: {np.median(times[1:]) * 1e6:.1f} µs a move")


def study_the_rule(folder: Path) -> None:
    """Calvano's starting values need the demand, so the rule gets them as an option."""
    prices = np.array(duopoly_env.load_market("calvano").prices)
    weights = np.exp((2 - prices) / 0.25)
    sales = (weights[:, None] / (1 + weights[:, None] + weights)).mean(axis=1)
    initial = ((prices - 1) * sales / (1 - 0.95)).round(9).tolist()
    calvanos = f"{Q_RULE}:rate=0.15,decay=4e-6,patience=100000,initial={initial}"
    for game, rule, steps, runs in (
        ("klein", str(Q_RULE), 250_000, 20),
        ("calvano", calvanos, 5_000_000, 8),
    ):
        out = folder / f"{game}-rule"
        given = {"market": game, "steps": steps, "runs": runs, "resume": out.exists()}
        training.cotrain(rule, rule, out=out, progress=True, **given)


def draw(studies: dict[str, CotrainingResults], picture: Path) -> None:
    """For each game, the learning curves, and the prices around a forced cut."""
    figure, grid = new_figure(10, 7.6, rows=2, columns=2)
    for (learning, cut), (game, labels) in zip(grid, GAMES.items(), strict=True):
        for (name, label), colour in zip(labels.items(), ("black", "C4", "C7"), strict=False):
            draw_curve(learning, studies[name], label, colour)
        main = studies[next(iter(labels))]
        draw_yardsticks(learning, main.benchmarks.model_copy(update={"random": None}))
        draw_cut(cut, main, seat=0)
        for axes, what in (learning, "two Q-learners"), (cut, "a forced cut"):
            axes.set_title(f"{game}: {what}")
            legend_below(axes)
    save(figure, picture)


def main() -> None:
    """Print one table, and then each study's findings."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--rule", action="store_true")
    given = parser.parse_args()
    if given.rule:
        print_cost_of_a_move()
        study_the_rule(given.folder)
    studies = read_studies(given.folder, STUDIES)
    for row in HEADER, ["---"] * len(HEADER), *(table_row(*pair) for pair in studies.items()):
        print(f"| {' | '.join(row)} |")
    for name, study in studies.items():
        print(f"\n{name}", *findings(study), sep="\n")
        for test in study.punishment:
            if test.fk:
                print(f"FK, a {test.direction} by seat {test.seat}: {test.fk.rival_answer}")
        if name.startswith("calvano"):
            print_calvanos_gain(study)
    if given.plot:
        draw(studies, given.plot)


if __name__ == "__main__":
    main()
