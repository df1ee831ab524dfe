"""The command `benchmark`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import training
from training.cli import options
from training.cli.terminal import print_json, print_table, say, working

_LEARNER = (
    "file.py, which has a function learn(task) that returns an agent, or file.py:name, or a "
    "built-in learner with any options, as in pooled:privileged=false."
)
_TRACK = "few-seasons (the default), many-seasons or self-play."
_RESUME = "Make the runs that the folder lacks, or that did not count."


def benchmark(
    learner: Annotated[str, Argument(help=_LEARNER)],
    out: Annotated[Path, Option(help="The folder for the report and the results.")],
    track: Annotated[str | None, Option(help=_TRACK)] = None,
    tasks: Annotated[str | None, Option(help="Only these, separated by commas.")] = None,
    seeds: Annotated[int | None, Option(help="Runs for each task. The default is 3.")] = None,
    seed: Annotated[int | None, Option(help="The first seed. The default is 0.")] = None,
    time_limit: Annotated[float, Option(help="The most seconds for one run.")] = 3600,
    resume: Annotated[bool, Option("--resume", help=_RESUME)] = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Score a learning algorithm on fixed tasks, beside the reference results.

    Example: duopoly benchmark mine.py --track few-seasons --out runs/mine
    """
    given = {key: value for key, value in locals().items() if key != "json"}
    with working():
        results = training.benchmark(**given, progress=True)
    if json:
        print_json(results)
        return
    from training.benchmarking import GROUPS, beside_the_reference, findings

    rows, group = [], None
    for one in beside_the_reference(results):
        if group != (group := one.group):
            rows.append([f"{GROUPS[group]}:"])
        pointer = ">" if one.results is results else " "
        rows.append([f"{pointer} {one.results.learner}", one.headline, *one.by_task])
    print_table(["learner", "score", *(task.replace("-", "-\n") for task in results.tasks)], rows)
    for line in *findings(results), f"Report: {out / 'report.html'}":
        say(line)
