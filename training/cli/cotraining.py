"""The command `cotrain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import training
from training.cli import options
from training.cli.terminal import known, print_json, print_table, say, working

_LEARNERS = (
    "q, pooled, ppo or dqn, or a rule of your own in file.py or file.py:Name. Any options follow "
    "a colon, as in q:discount=0,learning_rate=0.1"
)
_EQUILIBRIUM = (
    "Show the equilibrium under hidden stock beside the pairs. By default it is shown only where "
    "it is quick to solve."
)
_PLOT = "A PNG, SVG or PDF file for the learning curve and the answers to a cut."
_MOST_LISTED = 20


def cotrain(
    first: Annotated[str, Argument(help=f"The learner in seat 0: {_LEARNERS}.")],
    second: Annotated[str, Argument(help="The learner in seat 1.")],
    out: Annotated[Path, Option(help="The folder for the report, the results and the agents.")],
    market: Annotated[str | None, Option(help=options.MARKETS)] = None,
    information: Annotated[str | None, Option(help="hidden (the default), belief or full.")] = None,
    steps: Annotated[int | None, Option(help="Each learner's moves.")] = None,
    runs: Annotated[int | None, Option(help="Independent pairs. The default is 1.")] = None,
    seed: Annotated[int | None, Option(help="The default is 0.")] = None,
    equilibrium: Annotated[bool | None, Option(help=_EQUILIBRIUM)] = None,
    plot: Annotated[Path | None, Option(help=_PLOT)] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the folder's study.")] = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Let two learners learn against each other, and look for collusion.

    Example: duopoly cotrain q q --market klein --runs 100 --out runs/klein
    """
    given = {key: value for key, value in locals().items() if key != "json"}
    with working():
        found = training.cotrain(**given, progress=True)
    if json:
        print_json(found)
        return
    from training.cotraining import CAUTION, findings, number_form

    if len(found.runs) <= _MOST_LISTED:
        form = number_form(found)
        header = ["run", "seat 0 a period", "seat 1", "NashConv", "collusion index"]
        header += ["undiscounted", "settled"]
        rows = [
            [
                run.run,
                *(known(figure, form) for figure in (*run.profit_per_period, run.nash_conv)),
                known(run.collusion_index, "z.2f"),
                known(run.undiscounted_index, "z.2f"),
                "yes" if run.settled else "no",
            ]
            for run in found.runs
        ]
        print_table(header, rows, names=0)
    for line in *findings(found), CAUTION:
        say(line)
    spread = " ± is a 95% interval over the runs." if len(found.runs) > 1 else ""
    methods = " or ".join(sorted({run.method for run in found.runs}))
    say(f"The final profits are {methods}.{spread} Report: {out / 'report.html'}")
