"""Results side by side, in the words that the terminal, the report and the manual share."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from training.benchmarking.results import BenchmarkResults, BenchmarkRun, known, reference_results
from training.benchmarking.tasks import ONLINE, SELF_PLAY, TRACKS

GROUPS = "Learners that see what a firm sees", "Privileged learners", "Told the model"
FLOOR, LIMIT = "floor: best fixed price", "limit: hidden response"

_FEW_MISSING = 0.1  # of the seasons; a last rollout's worth is not worth a word


class ResultLine(NamedTuple):
    """A result's line in a table. `group` is an index into `GROUPS`, and `cells` fit `columns`."""

    results: BenchmarkResults
    group: int
    name: str
    cells: list[str]


def percent(share: float | None) -> str:
    """A share, or a dash if there is none."""
    return "–" if share is None else f"{share:.1%}"


def columns(track: str) -> list[str]:
    """The headings of a track's table, after the learner's."""
    if track == ONLINE:
        return ["Score: mean earned", "Worst task", "Final"]
    return ["Score", "Mean", "Worst task", *["Earned"] * (track != SELF_PLAY)]


def result_line(results: BenchmarkResults, name: str | None = None) -> ResultLine:
    """Every figure but the score is a mean, and needs all of its runs."""
    score = percent(results.headline)
    if interval := results.interval:
        score += f" ({100 * interval[0]:.1f}–{100 * interval[1]:.1f})"
    earned, final = (known(results.scores(measure).mean()) for measure in ("earned", "final"))
    online = results.track == ONLINE
    others = [results.worst, final] if online else [results.mean, results.worst, earned]
    cells = [score + ", pretrained" * results.pretrained, *map(percent, others)]
    told = any("model" in run.marks for run in results.runs)
    group = 2 if told else int(results.privileged)
    return ResultLine(results, group, name or results.learner, cells[: len(columns(results.track))])


def ranked(results: Sequence[BenchmarkResults]) -> list[ResultLine]:
    """Results on the same tasks, by group and from the best down, with the floor and the limit."""
    yardsticks = list(_yardsticks(results[0])) if results else []
    if any(one.learner == "hidden-response" and one.spec for one in results):
        del yardsticks[1:]
    lines = map(result_line, [*results, *yardsticks])
    return sorted(lines, key=lambda line: (line.group, -(line.results.headline or 0)))


def _yardsticks(results: BenchmarkResults) -> Iterable[BenchmarkResults]:
    """The floor and the limit, as if each were a learner."""
    if not results.bounds.keys() >= set(results.tasks):
        return
    for name, field in (FLOOR, "floor"), (LIMIT, "limit"):
        shares = {task: getattr(results.bounds[task], field) for task in results.tasks}
        runs = [
            BenchmarkRun(task=task, seed=0, score=share, earned=share, marks=["model"])
            for task, share in shares.items()
        ]
        changes = {"learner": name, "spec": None, "pretrained": False, "seeds": [0], "runs": runs}
        yield results.model_copy(update=changes)


def is_yardstick(line: ResultLine) -> bool:
    """Whether it is the line of the floor or of the limit."""
    return line.name in (FLOOR, LIMIT)


def beside_the_reference(results: BenchmarkResults) -> list[ResultLine]:
    """A result among the reference results, if they had the same tasks and the same budget."""
    track = TRACKS[results.track]
    same = (results.version, results.seasons) == (track.version, track.seasons)
    comparable = same and not results.own_tasks and set(results.tasks) <= set(track.tasks)
    others = reference_results(track.name) if comparable else []
    lines = ranked([results, *(other.on_tasks(results.tasks) for other in others)])
    taken = any(other.learner == results.learner for other in others)
    own = result_line(results, results.learner + " (this result)" * taken)
    return [own if line.results is results else line for line in lines]


def task_rows(results: Sequence[BenchmarkResults]) -> list[list[str]]:
    """For each task: its name, its floor, its limit, and each result's mean score."""
    first, means = results[0], [one.scores().mean(axis=0) for one in results]
    rows = []
    for index, task in enumerate(first.tasks):
        bounds = first.bounds.get(task)
        shares = (bounds.floor, bounds.limit) if bounds else (None, None)
        rows.append([task, *map(percent, (*shares, *(known(mean[index]) for mean in means)))])
    return rows


def option_notes(lines: Iterable[ResultLine]) -> list[str]:
    """The options of the built-in learners among the reference results."""
    specs = {line.name: line.results.spec or "" for line in lines}
    return [
        f"The reference's {name} is {spec}."
        for name, spec in specs.items()
        if spec not in ("", name) and ".py" not in spec
    ]


def interval_note(results: BenchmarkResults) -> str:
    """What the score and the figures in its brackets are."""
    if results.track == ONLINE:
        return "the mean of what was earned while learning, with its 95% interval over the seeds"
    return (
        "the interquartile mean of the last agents' shares, with a bootstrap interval. That is "
        "nominally 95%, but covers only about 80% with three seeds"
    )


def findings(results: BenchmarkResults) -> list[str]:
    """The headline, and all that qualifies it."""
    planned, track = len(results.tasks) * len(results.seeds), TRACKS[results.track]
    if results.headline is None:
        lost = planned - sum(run.score is not None for run in results.runs)
        lines = [f"No score on {track.name}: {lost} of {planned} runs do not count."]
    else:
        meaning = interval_note(results)
        if not results.interval:
            meaning = f"{meaning.partition(',')[0]}. One seed gives no interval"
        lines = [f"The score on {track.name} is {result_line(results).cells[0]}: {meaning}."]
        if len(results.tasks) > 1:
            worst = results.tasks[results.scores().mean(axis=0).argmin()]
            lines.append(f"The worst task is {worst}, with {percent(results.worst)}.")
    if results.own_tasks or not set(results.tasks) <= set(track.tasks):
        lines.append("These are not the track's tasks, so it is not ranked beside the reference.")
    elif len(results.tasks) < len(track.tasks):
        lines.append(
            f"This is for {len(results.tasks)} of the track's {len(track.tasks)} tasks, and is "
            "not to be quoted as its score."
        )
    if marks := sorted({mark for run in results.runs for mark in run.marks}):
        lines.append(
            f"It is marked as privileged ({', '.join(marks)}), and is not ranked with learners "
            "that see only what a firm sees."
        )
    return [
        *lines,
        *_on_the_figures(results),
        *_by_run(results, "note"),
        *_by_run(results, "problem"),
    ]


def _on_the_figures(results: BenchmarkResults) -> Iterable[str]:
    runs = [run for run in results.runs if run.score is not None]
    if errors := [run.stderr or 0 for run in runs if run.method == "simulated"]:
        yield (
            f"{len(errors)} of the last agents' shares are simulated, with standard errors of up "
            f"to {100 * max(errors):.2f} points."
        )
    seasons = results.seasons * len(runs)
    if cut := sum(run.cut_short or 0 for run in runs):
        yield f"A reset cut short {cut:,} of the {seasons:,} seasons, which then earned no more."
    if (missing := sum(run.missing or 0 for run in runs)) > _FEW_MISSING * seasons:
        yield (
            f"{missing:,} of the {seasons:,} seasons were not finished while it learned. In what "
            "it earned, they count as its last agent's."
        )


def _by_run(results: BenchmarkResults, field: str) -> Iterable[str]:
    """Each kind of note or problem once, with the runs that have it. Only its numbers may vary."""
    kinds: dict[str, list[BenchmarkRun]] = {}
    for run in results.runs:
        if text := getattr(run, field):
            kinds.setdefault(re.sub(r"[\d,.]+", "", text), []).append(run)
    for first, *others in kinds.values():
        more = f", and {len(others)} more" if others else ""
        yield f"{first.task}, seed {first.seed}{more}: {getattr(first, field)}"
