"""Run jobs under one progress bar, to which each job adds its own progress."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from training.progress import Report, progress_bar
from training.workers.in_worker import send
from training.workers.pools import Pool
from training.workers.supervisor import Crash

_SECONDS_BETWEEN_REPORTS = 0.5


class _JobProgress(NamedTuple):
    done: float
    remark: str


def job_report() -> Report:
    """In a worker: a function that tells `run_jobs` how much of this job is done."""
    next_time, last_remark = 0.0, ""

    def report(done: float, remark: str = "") -> None:
        nonlocal next_time, last_remark
        if remark != last_remark or time.monotonic() > next_time:
            next_time, last_remark = time.monotonic() + _SECONDS_BETWEEN_REPORTS, remark
            send(_JobProgress(done, remark))

    return report


def run_jobs(
    pool: Pool,
    jobs: Iterable[Callable[[], Any]],
    title: str,
    shown: bool,
    *,
    sizes: Sequence[float],
    on_crash: Callable[[int, Crash], Any],
    on_message: Callable[[int, Any], None] | None = None,
    begun: Sequence[float] = (),
) -> list[Any]:
    """The jobs' results, in the order of the jobs.

    Args:
        pool: The workers.
        jobs: Functions without arguments. They are taken only as workers come free.
        title: What is being done.
        shown: Whether to show the bar.
        sizes: Each job's amount of work, in the unit in which it reports.
        on_crash: Takes a job's index and its crash. It raises, or gives the job's result.
        on_message: Takes a job's index and each thing that the job passes to `send`.
        begun: How much of each job was done earlier.
    """
    done, results = list(begun) or [0.0] * len(sizes), [None] * len(sizes)
    total = sum(done)
    with progress_bar(title, sum(sizes), shown, start=total) as report:

        def receive(index: int, message: Any) -> None:
            nonlocal total
            if isinstance(message, _JobProgress):
                before, done[index] = done[index], min(message.done, sizes[index])
                report(total := total + done[index] - before, message.remark)
            elif on_message:
                on_message(index, message)

        for index, result in pool.run(jobs, receive):
            results[index] = on_crash(index, result) if isinstance(result, Crash) else result
            receive(index, _JobProgress(sizes[index], ""))
    return results
