"""`benchmark`: settle what is to be run, share out the runs, and write the results."""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import duopoly_env
from agents.trained import read_document
from duopoly_env.errors import InputError, unknown, warn, whole_number
from training.benchmarking.learners import AnyLearner, make_learner
from training.benchmarking.report import render_report
from training.benchmarking.results import BenchmarkResults, BenchmarkRun
from training.benchmarking.run import check_job, run_job
from training.benchmarking.tasks import TRACKS, Track
from training.files import PathLike, locked, make_folder, replacing_set, write, write_rows
from training.workers import Crash, Job, Pool, run_jobs

RESULTS, _TABLE, _REPORT = _FILES = "results.json", "runs.csv", "report.html"
_SEEDS, _MOST_SEEDS, _HIGHEST_SEED = 3, 1_000, 2**30
_LEAST_TO_LOAD = 60.0  # seconds, since a learner may import a large library


def benchmark(
    learner: Any,
    track: str | None = None,
    *,
    out: PathLike | None = None,
    tasks: Sequence[str] | str | None = None,
    seeds: int | None = None,
    seed: int | None = None,
    time_limit: float = 3600,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> BenchmarkResults:
    """Score a learning algorithm on fixed tasks, with a fixed budget of steps.

    Args:
        learner: A function from a `BenchmarkTask` to an agent, "file.py" for that file's `learn`,
            "file.py:name", or a built-in learner with any options, as in "pooled:privileged=false".
        track: "few-seasons" (the default), "many-seasons" or "self-play".
        out: A folder for `report.html`, `results.json` and `runs.csv`.
        tasks: Some of the track's tasks, as a list or separated by commas. The default is all.
        seeds: How many runs each task gets. The default is 3.
        seed: The first of their seeds. The default is 0.
        time_limit: The seconds after which a run is ended, and does not count.
        resume: Make the runs that the folder lacks or that did not count, with its settings. Tasks
            and seeds may be added.
        overwrite: Replace results that are in the folder.
        workers: How many runs go on at once. The default is the number of cores.
        scheduler: The address of a Dask scheduler, on whose workers the runs then take place.
        progress: Whether to show a progress bar.
    """
    if resume and (overwrite or out is None):
        raise InputError("--resume needs the folder in --out, and no --overwrite")
    if not isinstance(time_limit, Real) or math.isnan(time_limit) or time_limit <= 0:
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}")
    folder = None if out is None else Path(out).expanduser().absolute()
    with Pool(workers, scheduler) as pool, locked(make_folder(folder)) if folder else nullcontext():
        saved = _saved(folder, resume) if folder and not overwrite else None
        chosen = _track(saved.track if saved and track is None else track)
        names = _tasks(chosen, saved.tasks if saved and tasks is None else tasks)
        numbers = _seeds(saved, seeds, seed)
        ready = make_learner(learner, pool)
        results = BenchmarkResults(
            package_version=duopoly_env.__version__,
            learner=ready.name,
            digests=ready.digests(),
            track=chosen.name,
            seasons=chosen.seasons,
            tasks=names,
            seeds=numbers,
        )
        if saved:
            _check_continues(results, saved)
            results.runs = [run for run in saved.runs if run.score is not None]
        _check_learner(pool, ready, chosen, names, time_limit)

        def save(finished: bool = False) -> None:
            if folder:
                _write(folder, results, finished)

        save()
        _do_runs(pool, ready, chosen, results, time_limit, save, progress)
        save(finished=True)
    return results


def _saved(folder: Path, resume: bool) -> BenchmarkResults | None:
    if resume and (folder / RESULTS).exists():
        return read_document(folder / RESULTS, BenchmarkResults)
    if held := next((name for name in _FILES if (folder / name).exists()), None):
        go_on = "Go on with --resume, start" if held == RESULTS else "Start"
        raise InputError(
            f"{folder} is in use: it holds {held}. {go_on} again with --overwrite, or choose "
            "another folder"
        )
    return None


def _track(given: Any) -> Track:
    """A `Track` itself is for this package's own scripts and tests, which need other budgets."""
    if isinstance(given, Track):
        return given
    name = "few-seasons" if given is None else str(given).strip().lower().replace("_", "-")
    if name not in TRACKS:
        raise unknown("track", given, TRACKS)
    return TRACKS[name]


def _tasks(track: Track, given: Sequence[str] | str | None) -> list[str]:
    """In the track's order, whatever the order given."""
    if given is None:
        return list(track.tasks)
    parts = given if isinstance(given, list | tuple | set) else str(given).split(",")
    names = [name for part in parts if (name := str(part).strip())]
    for name in names or [""]:
        if name not in track.tasks:
            raise unknown(f"task of {track.name}:", name, track.tasks)
    return [name for name in track.tasks if name in names]


def _seeds(saved: BenchmarkResults | None, count: int | None, first: int | None) -> list[int]:
    before = saved.seeds if saved else range(_SEEDS)
    count = whole_number("seeds", len(before) if count is None else count, 1, _MOST_SEEDS)
    first = whole_number("seed", before[0] if first is None else first, 0, _HIGHEST_SEED)
    return list(range(first, first + count))


def _check_continues(new: BenchmarkResults, saved: BenchmarkResults) -> None:
    differences = {
        f"version {saved.version} of the benchmark": new.version != saved.version,
        f"the track {saved.track}": (new.track, new.seasons) != (saved.track, saved.seasons),
        f"another learner, or {saved.learner} before a change": new.digests[0] != saved.digests[0],
        f"the tasks {', '.join(saved.tasks)}": not set(saved.tasks) <= set(new.tasks),
        f"the seeds {saved.seeds[0]} to {saved.seeds[-1]}": not set(saved.seeds) <= set(new.seeds),
    }
    if cause := next(filter(differences.get, differences), None):
        raise InputError(
            f"cannot resume, since the folder's results are for {cause}. Start again with "
            "--overwrite, or choose another folder"
        )
    if new.digests != saved.digests:
        warn(f"a data file that {new.learner} names has changed since the runs in the folder")


def _check_learner(
    pool: Pool, learner: AnyLearner, track: Track, tasks: list[str], time_limit: float
) -> None:
    """Refuse a learner that cannot start, before any old results are replaced."""
    job = Job(partial(check_job, learner, track, tasks), {0: max(time_limit, _LEAST_TO_LOAD)})
    [(_, problem, *_)] = pool.run_recorded([job])
    if isinstance(problem, Crash):
        raise InputError(f"{learner.name} {problem.reason} while loading")
    if problem:
        raise InputError(problem)


def _do_runs(
    pool: Pool,
    learner: AnyLearner,
    track: Track,
    results: BenchmarkResults,
    time_limit: float,
    save: Callable[[], None],
    shown: bool,
) -> None:
    """Add the runs that are missing. Only this process writes, so workers need no shared disk."""
    planned = [(task, seed) for task in results.tasks for seed in results.seeds]
    ended = {(run.task, run.seed): run for run in results.runs}
    waiting = [key for key in planned if key not in ended]

    def receive(index: int, run: BenchmarkRun) -> None:
        ended[waiting[index]] = run
        results.runs = [ended[key] for key in planned if key in ended]
        save()

    def lose(index: int, crash: Crash) -> None:
        late = f"was ended at the time limit of {time_limit:g} s: raise --time-limit"
        problem = f"the run {late if crash.over_budget else crash.reason}"
        receive(
            index, BenchmarkRun(task=waiting[index][0], seed=waiting[index][1], problem=problem)
        )

    jobs: Any = (Job(partial(run_job, learner, track, *key), {0: time_limit}) for key in waiting)
    sizes = [1] * len(waiting)
    run_jobs(pool, jobs, "Learning", shown, sizes=sizes, on_crash=lose, on_message=receive)


def _write(folder: Path, results: BenchmarkResults, finished: bool) -> None:
    with replacing_set(folder, _FILES) as new:
        write(new / RESULTS, results.model_dump_json(indent=1) + "\n")
        if finished:
            write_rows(new / _TABLE, results.rows())
            write(new / _REPORT, render_report(results))
