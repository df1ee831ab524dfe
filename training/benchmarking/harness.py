"""`benchmark`: settle what is to be run, and whether it may go on from earlier results."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from numbers import Real
from pathlib import Path
from typing import Any

import duopoly_env
from duopoly_env.errors import InputError, warn
from training.benchmarking.choosing import (
    Tasks,
    choose_seeds,
    choose_tasks,
    choose_track,
    task_digest,
)
from training.benchmarking.dispatch import Dispatch
from training.benchmarking.folder import ResultsFolder
from training.benchmarking.inputs import LearnerFiles, first_change
from training.benchmarking.learners import AnyLearner, UsersLearner, make_learner
from training.benchmarking.results import BenchmarkResults, shipped_bounds
from training.files import PathLike, locked, make_folder
from training.workers import Pool


def benchmark(
    learner: Any,
    track: str | None = None,
    *,
    out: PathLike | None = None,
    tasks: Tasks | None = None,
    seeds: int | None = None,
    seed: int | None = None,
    pretrained: bool = False,
    time_limit: float = 3600,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> BenchmarkResults:
    """Score a learning algorithm on fixed tasks, with a fixed budget of steps.

    Args:
        learner: A function from a `BenchmarkTask` to an agent, or a rule with `act`, `update` and
            `agent`. Or "file.py" for that file's `learn`, "file.py:name", or a built-in learner
            with any options, as in "pooled:privileged=false".
        track: "online", "few-seasons" (the default), "many-seasons" or "self-play".
        out: A folder for `report.html`, `results.json`, `runs.csv` and the agents.
        tasks: Some of the track's tasks or scenarios' numbers, as a list or separated by commas.
            Or your own, as a dictionary of names and `Scenario`s. The default is the track's.
        seeds: How many runs each task gets. The default is 3.
        seed: The first of their seeds. The default is 0.
        pretrained: Declares that the learner has learnt from other scenarios before.
        time_limit: The seconds after which a run is ended, and does not count.
        resume: Make the runs that the folder lacks or that did not count, with its settings. Tasks
            and seeds may be added.
        overwrite: Replace results that are in the folder, once the new ones are finished.
        workers: How many runs go on at once. The default is the number of cores.
        scheduler: The address of a Dask scheduler, on whose workers the runs then take place.
        progress: Whether to show a progress bar.
    """
    if resume and out is None:
        raise InputError("--resume needs the folder in --out")
    if not isinstance(time_limit, Real) or math.isnan(time_limit) or time_limit <= 0:
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}")
    if not isinstance(pretrained, bool):
        raise InputError(f"pretrained must be True or False, not {pretrained!r:.60}")
    path = None if out is None else Path(out).expanduser().absolute()
    with Pool(workers, scheduler) as pool, locked(make_folder(path)) if path else nullcontext():
        ready = make_learner(learner, pool)
        folder = ResultsFolder(path, ready, resume, overwrite) if path else None
        saved = folder.earlier if folder else None
        if saved and saved.own_tasks and tasks is None:
            raise InputError("the folder's results are for your own tasks: pass them again")
        chosen = choose_track(saved.track if saved and track is None else track)
        whole = choose_tasks(chosen, saved.tasks if saved and tasks is None else tasks)
        names, own = [task.name for task in whole], isinstance(tasks, Mapping)
        results = BenchmarkResults(
            version=chosen.version,
            package_version=duopoly_env.__version__,
            learner=ready.name,
            digests=ready.digests,
            files=LearnerFiles.of(ready.code.hashes) if isinstance(ready, UsersLearner) else None,
            pretrained=pretrained,
            track=chosen.name,
            seasons=chosen.seasons,
            tasks=names,
            own_tasks={task.name: task_digest(task) for task in whole if own},
            bounds={} if own else shipped_bounds(names),
            seeds=choose_seeds(saved, seeds, seed),
        )
        if saved:
            _continue(results, saved, ready)
        Dispatch(pool, ready, chosen, whole, results, folder).run(time_limit, progress)
    if folder and folder.replaces:
        warn(f"no run counts, so the earlier results in {out} are kept")
    return results


def _continue(new: BenchmarkResults, saved: BenchmarkResults, learner: AnyLearner) -> None:
    """Take over the runs that count, unless they are of something else."""
    if not (runs := [run for run in saved.runs if run.score is not None]):
        return
    home = learner.code.home if isinstance(learner, UsersLearner) else Path()
    changed = saved.files and first_change(saved.files.inputs, home)
    other_tasks = [t for t in saved.tasks if saved.own_tasks.get(t) != new.own_tasks.get(t)]
    differences = {
        f"the track {saved.track}": (new.track, new.seasons) != (saved.track, saved.seasons),
        f"version {saved.version} of the track": new.version != saved.version,
        f"another learner, or {saved.learner} before a change": not learner.has_digest(
            saved.digests[0]
        ),
        f"{saved.learner} before a change to {changed}": bool(changed),
        f"the tasks {', '.join(saved.tasks)}": not set(saved.tasks) <= set(new.tasks),
        f"another market or rival in {', '.join(other_tasks)}": bool(other_tasks),
        f"the seeds {saved.seeds[0]} to {saved.seeds[-1]}": not set(saved.seeds) <= set(new.seeds),
    }
    if cause := next(filter(differences.get, differences), None):
        raise InputError(
            f"cannot resume, since the folder's results are for {cause}. Start again with "
            "--overwrite, or choose another folder"
        )
    if saved.files and (named := first_change(saved.files.named, home)):
        warn(f"{named}, which {new.learner} names, has changed since the runs in the folder")
    elif not saved.files and new.digests[0] == saved.digests[0] and new.digests != saved.digests:
        warn(f"a data file that {new.learner} names has changed since the runs in the folder")
    new.runs, new.files, new.bounds = runs, saved.files or new.files, saved.bounds | new.bounds
    new.pretrained |= saved.pretrained
