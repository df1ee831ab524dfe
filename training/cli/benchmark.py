"""The commands `benchmark` and `compare`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import training
from training.cli import options
from training.cli.terminal import note, print_json, print_table, say, working

_LEARNER = (
    "file.py, which has a function learn(task) that returns an agent, or a rule with act, "
    "update and agent. Or file.py:name, or a built-in learner with any options, as in "
    "pooled:privileged=false."
)
_TRACK = "online, few-seasons (the default), many-seasons or self-play."
_TASKS = "Only these, or any scenarios' numbers, separated by commas."
_PRETRAINED = "Declare that the learner has learnt from other scenarios before."
_RESULTS = "Folders of results, and names of reference results, such as model-based."
_RESUME = "Make the runs that the folder lacks, or that did not count."


def benchmark(
    learner: Annotated[str, Argument(help=_LEARNER)],
    out: Annotated[Path, Option(help="The folder for the report and the results.")],
    track: Annotated[str | None, Option(help=_TRACK)] = None,
    tasks: Annotated[str | None, Option(help=_TASKS)] = None,
    seeds: Annotated[int | None, Option(help="Runs for each task. The default is 3.")] = None,
    seed: Annotated[int | None, Option(help="The first seed. The default is 0.")] = None,
    pretrained: Annotated[bool, Option("--pretrained", help=_PRETRAINED)] = False,
    time_limit: Annotated[float, Option(help="The most seconds for one run.")] = 3600,
    resume: Annotated[bool, Option("--resume", help=_RESUME)] = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Score a learning algorithm on fixed tasks, beside the reference results.

    Example: duopoly benchmark mine.py --track online --out runs/mine
    """
    given = {key: value for key, value in locals().items() if key != "json"}
    with working():
        results = training.benchmark(**given, progress=True)
    counts = any(run.score is not None for run in results.runs)
    from training.benchmarking import beside_the_reference, findings

    if json:
        print_json(results)
    elif counts:
        _print_tables(beside_the_reference(results), [results], own=results)
        for line in *findings(results), f"Report: {out / 'report.html'}":
            say(line)
    if not counts:
        note("error: " + "\n".join(findings(results)))
        raise Exit(2)


def compare(
    results: Annotated[list[str], Argument(help=_RESULTS)],
    track: Annotated[str | None, Option(help="The reference results' track.")] = None,
    plot: Annotated[Path | None, Option(help="Draw them in this PNG, SVG or PDF file.")] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Compare results of the benchmark, with the probability that one improves on another.

    Example: duopoly compare runs/mine model-based --plot comparison.pdf
    """
    with working():
        found = training.compare(*results, track=track)
        if plot:
            found.plot(plot, overwrite)
    if json:
        print_json(found)
        return
    from training.benchmarking import interval_note, ranked

    _print_tables(ranked(found.results), found.results)
    rows = [
        [one.learner, one.over, "{:.0%} ({:.0%} to {:.0%})".format(one.probability, *one.interval)]
        for one in found.improvements
    ]
    if rows:
        print_table(["A run of", "beats one of", "with the probability"], rows, names=2)
    say(f"On {found.track}, the score is {interval_note(found.results[0])}.")


def _print_tables(lines: list[Any], by_task: list[Any], own: Any = None) -> None:
    """The standings, and then these results on each task."""
    from training.benchmarking import GROUPS, columns, option_notes, task_rows

    rows, group = [], None
    for line in lines:
        if group != (group := line.group):
            rows.append([f"{GROUPS[group]}:"])
        rows.append([f"{'>' if line.results is own else ' '} {line.name}", *line.cells])
    print_table(["Learner", *columns(by_task[0].track)], rows)
    for text in *option_notes(lines), "":
        say(text)
    print_table(["Task", "Floor", "Limit", *(one.learner for one in by_task)], task_rows(by_task))
    say("")
