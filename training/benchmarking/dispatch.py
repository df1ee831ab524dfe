"""Share out the runs that are missing, and take in what comes back.

Only this process writes, so workers need no shared disk.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

from duopoly_env.errors import InputError, warn
from training.agent_files import MOST_BYTES, FileUse
from training.benchmarking.bounds import solve_bounds
from training.benchmarking.folder import AGENTS, SAVED, ResultsFolder
from training.benchmarking.inputs import first_change
from training.benchmarking.learners import AnyLearner, UsersLearner
from training.benchmarking.results import BenchmarkResults, BenchmarkRun
from training.benchmarking.run import RunPlan, RunReport, check_job, run_job
from training.benchmarking.tasks import TaskDefinition, Track
from training.workers import Crash, Job, Pool, run_jobs, send

_LEAST_TO_LOAD = 60.0  # seconds, since a learner may import a large library
_HOW_TO_SEND = (
    "Only the files that the learner's code names are sent to a cluster: name it there, or use "
    "its absolute path on a shared disk"
)


class Dispatch:
    """Makes the runs that `results` lack, and adds them there and in the folder."""

    def __init__(
        self,
        pool: Pool,
        learner: AnyLearner,
        track: Track,
        tasks: list[TaskDefinition],
        results: BenchmarkResults,
        folder: ResultsFolder | None,
    ) -> None:
        self._pool, self._learner, self._track, self._tasks = pool, learner, track, tasks
        self._results, self._folder = results, folder
        self._ended = {(run.task, run.seed): run for run in results.runs}
        self._home = learner.code.home if isinstance(learner, UsersLearner) else None

    def run(self, time_limit: float, shown: bool) -> None:
        """A learner that cannot start, or a task without a ceiling, is refused before any run."""
        self._check_learner(time_limit)
        self._solve_bounds(shown)
        planned = [(task, seed) for task in self._tasks for seed in self._results.seeds]
        waiting = [(task, seed) for task, seed in planned if (task.name, seed) not in self._ended]

        def lose(index: int, crash: Crash) -> None:
            late = f"was ended at the time limit of {time_limit:g} s: raise --time-limit"
            problem = f"the run {late if crash.over_budget else crash.reason}"
            self._receive(index, _lost(*waiting[index], problem))

        self._save()
        jobs: Any = (Job(work, {0: time_limit}) for work in self._work(waiting))
        sizes, receive = [1] * len(waiting), self._receive
        run_jobs(
            self._pool, jobs, "Learning", shown, sizes=sizes, on_crash=lose, on_message=receive
        )
        self._save(finished=True)

    def _check_learner(self, time_limit: float) -> None:
        check = partial(check_job, self._learner, self._track, self._tasks)
        [(_, problem, *_)] = self._pool.run_recorded(
            [Job(check, {0: max(time_limit, _LEAST_TO_LOAD)})]
        )
        if isinstance(problem, Crash):
            raise InputError(f"{self._learner.name} {problem.reason} while loading")
        if problem:
            raise InputError(self._with_hint(problem))

    def _solve_bounds(self, shown: bool) -> None:
        def refuse(index: int, crash: Crash) -> None:
            raise InputError(f"the worker that solved {new[index].name} {crash.reason}")

        bounds = self._results.bounds
        if new := [task for task in self._tasks if task.rival and task.name not in bounds]:
            jobs, sizes = (partial(solve_bounds, task) for task in new), [1] * len(new)
            solved = run_jobs(self._pool, jobs, "Solving", shown, sizes=sizes, on_crash=refuse)
            bounds.update(zip((task.name for task in new), solved, strict=True))

    def _work(self, waiting: list[tuple[TaskDefinition, int]]) -> Iterator[Any]:
        """Each is made only when a worker is free, so none begins after an edit."""
        files, here = self._results.files, None if self._pool.remote else self._home
        for task, seed in waiting:
            if changed := files and here and first_change(files.inputs, here):
                yield partial(send, _lost(task, seed, _has_changed(changed)))
                continue
            ceiling = self._results.bounds[task.name].ceiling if task.rival else None
            keeps = self._folder is not None
            yield partial(run_job, RunPlan(self._learner, self._track, task, seed, ceiling, keeps))

    def _receive(self, _: int, report: RunReport) -> None:
        run, results = self._checked(report), self._results
        if self._folder and report.agent and not run.problem:
            run.agent = self._folder.keep(AGENTS, run, report.agent)
        self._keep_saved(report)
        self._ended[run.task, run.seed] = run
        planned = ((task, seed) for task in results.tasks for seed in results.seeds)
        results.runs = [self._ended[key] for key in planned if key in self._ended]
        self._save()

    def _checked(self, report: RunReport) -> BenchmarkRun:
        """The run, which does not count if the learner lacked a file or found one changed."""
        run, use, files = report.run, report.use, self._results.files
        if files is None or self._home is None:
            return run
        lacking = {name for name, sha in use.read if sha is None} - {*files.outputs, *use.written}
        for name in sorted(lacking) if self._pool.remote else ():
            if (self._home / name).is_file():
                return run.lost(f"{name} was not sent. {_HOW_TO_SEND}")
        if changed := files.add(use, counts=not run.problem):
            return run.lost(_has_changed(changed))
        return run.lost(self._with_hint(run.problem)) if run.problem else run

    def _with_hint(self, problem: str) -> str:
        lacks_a_file = any(words in problem for words in ("FileNotFoundError", "No such file"))
        return f"{problem}. {_HOW_TO_SEND}" if self._pool.remote and lacks_a_file else problem

    def _keep_saved(self, report: RunReport) -> None:
        back = {name: file for name, file in report.saved.items() if file is not None}
        if self._folder and back:
            self._folder.keep(SAVED, report.run, back)
            warn(f"what the learner saves on the cluster comes back to {SAVED}/ in the results")
        if lost := sorted(report.saved.keys() - (back if self._folder else set())):
            cause = f"at most {MOST_BYTES / 1e6:.0f} MB a run come back"
            warn(
                f"the learner saved {', '.join(lost[:5])}{' and more' * (len(lost) > 5)} on the "
                f"cluster, and that is lost: {cause if self._folder else 'give a folder in out'}"
            )

    def _save(self, finished: bool = False) -> None:
        if self._folder:
            self._folder.save(self._results, finished)


def _lost(task: TaskDefinition, seed: int, problem: str) -> RunReport:
    return RunReport(BenchmarkRun(task=task.name, seed=seed, problem=problem), FileUse(), {}, {})


def _has_changed(name: str) -> str:
    return (
        f"{name} changed while the benchmark ran. Put it back and go on with --resume, or start "
        "again with --overwrite"
    )
