"""`load_benchmark` and `compare`: stored results, alone and side by side."""

import os
from itertools import combinations
from pathlib import Path

from pydantic import BaseModel

from agents.trained import read_document
from duopoly_env.errors import InputError, unknown, warn
from training.benchmarking.choosing import choose_track
from training.benchmarking.folder import RESULTS
from training.benchmarking.plots import comparison_figure
from training.benchmarking.results import BenchmarkResults, reference_results
from training.benchmarking.standings import ranked
from training.benchmarking.statistics import probability_of_improvement
from training.benchmarking.tasks import TRACKS
from training.files import PathLike, recover
from training.plotting import claim_picture, save


class Improvement(BaseModel):
    """The chance that a run of one learner beats a run of another, on a random task.

    Attributes:
        learner: The one.
        over: The other.
        probability: The chance, in which a tie counts half.
        interval: Its 95% interval.
    """

    learner: str
    over: str
    probability: float
    interval: tuple[float, float]


class Comparison(BaseModel):
    """Results on one track.

    Attributes:
        track: The track's name.
        tasks: Those that all the results have.
        results: Each on those tasks only, and under the name by which it was given.
        improvements: For each pair of results whose runs all count, in their order.
    """

    track: str
    tasks: list[str]
    results: list[BenchmarkResults]
    improvements: list[Improvement]

    def plot(self, path: PathLike, overwrite: bool = False) -> Path:
        """Draw the scores and the learning curves.

        Args:
            path: A file whose name ends in .png, .svg or .pdf.
            overwrite: Whether to replace it if it exists.
        """
        save(comparison_figure(ranked(self.results)), path := claim_picture(path, overwrite))
        return path


def load_benchmark(source: PathLike, track: str | None = None) -> BenchmarkResults:
    """Results that `benchmark` wrote, in this release or an earlier one, or a reference result.

    Args:
        source: A folder, its `results.json`, or a reference result's name, as in "online/q".
        track: The track of a reference result whose name does not say it.
    """
    if (path := Path(source).expanduser()).exists():
        recover(path)
        if path.is_dir() and not (path := path / RESULTS).exists():
            raise InputError(f"{source} is no folder of a benchmark: it has no {RESULTS}")
        results = read_document(path, BenchmarkResults)
        if results.track not in TRACKS:
            raise InputError(f"{path} is for the track {results.track}: upgrade duopoly-env")
        return results
    given, _, name = os.fspath(source).rpartition("/")
    if given and given not in TRACKS:
        raise InputError(f"there is no folder {source}")
    if not (given or track):
        raise InputError(
            f"there is no folder {source}. For a reference result, name its track too, as in "
            f"online/{name}"
        )
    track = choose_track(given or track).name
    shipped = {results.learner: results for results in reference_results(track)}
    if name not in shipped:
        raise unknown(f"folder, or reference result on {track}:", name, shipped)
    return shipped[name]


def compare(*results: PathLike | BenchmarkResults, track: str | None = None) -> Comparison:
    """Results side by side on the tasks that they share, with the probabilities of improvement.

    Args:
        *results: Two or more: results, or whatever `load_benchmark` takes.
        track: That of the reference results among them. By default, it is the others' track.
    """
    if len(results) < 2:
        raise InputError("give at least two results: folders, or names of reference results")
    named = _loaded(results, track)
    tasks = _shared_tasks(named)
    named = [one.on_tasks(tasks) for one in named]
    improvements = []
    for one, other in combinations((one for one in named if one.mean is not None), 2):
        chance, interval = probability_of_improvement(one.scores(), other.scores())
        improvements.append(
            Improvement(
                learner=one.learner, over=other.learner, probability=chance, interval=interval
            )
        )
    return Comparison(track=named[0].track, tasks=tasks, results=named, improvements=improvements)


def _loaded(
    given: tuple[PathLike | BenchmarkResults, ...], track: str | None
) -> list[BenchmarkResults]:
    """Each under a name of its own. A bare name is loaded last, when its track is known."""
    loaded = {i: one for i, one in enumerate(given) if isinstance(one, BenchmarkResults)}
    names = [loaded[i].learner if i in loaded else str(one) for i, one in enumerate(given)]
    waiting = [i for i in range(len(given)) if i not in loaded]
    for index in sorted(waiting, key=lambda i: "/" not in names[i] and not Path(names[i]).exists()):
        track = track or next((results.track for results in loaded.values()), None)
        loaded[index] = load_benchmark(names[index], track)
    names = [name + f" ({i + 1})" * (names.count(name) > 1) for i, name in enumerate(names)]
    return [loaded[i].model_copy(update={"learner": name}) for i, name in enumerate(names)]


def _shared_tasks(results: list[BenchmarkResults]) -> list[str]:
    first, tasks = results[0], results[0].tasks
    for other in results[1:]:
        if _track_of(other) != _track_of(first):
            raise InputError(
                f"{first.learner} is for {_track_of(first)}, and {other.learner} for "
                f"{_track_of(other)}: only results of one track can be compared"
            )
        same = {t for t in other.tasks if other.own_tasks.get(t) == first.own_tasks.get(t)}
        if not (tasks := [task for task in tasks if task in same]):
            raise InputError(f"{other.learner} has no task in common with the results before it")
    if any(len(one.tasks) > len(tasks) for one in results):
        warn(f"the results are compared on the {len(tasks)} task(s) that they all have")
    return tasks


def _track_of(results: BenchmarkResults) -> str:
    return f"{results.track} (version {results.version}, {results.seasons:,} seasons)"
