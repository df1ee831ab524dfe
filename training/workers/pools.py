"""Share jobs among local workers, or among those of a Dask cluster."""

import pickle
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count, islice
from typing import TYPE_CHECKING, Any, NamedTuple

import cloudpickle

from duopoly_env.compiling import thread_count
from duopoly_env.errors import require_extra, whole_number
from training.workers.in_worker import ERROR, WARNING
from training.workers.local import LocalWorkers
from training.workers.supervisor import Crash, JobEnd, Request

if TYPE_CHECKING:
    from training.workers.cluster import Cluster

Work = Callable[[], Any]
OnMessage = Callable[[int, Any], None]


class Job(NamedTuple):
    """A function, and by seat the seconds that its code may take before the job is ended."""

    work: Work
    budget: Mapping[int, float] = {}


class Finished(NamedTuple):
    """A job that has ended.

    Attributes:
        index: Its place among the jobs.
        result: What it returned, or a `Crash`.
        printed: By seat, what its code printed. What no watched seat printed is under NOBODY.
        seconds: By seat, the time that its code took, loading included.
    """

    index: int  # type: ignore[assignment]
    result: Any
    printed: dict[int, str]
    seconds: dict[int, float]


class Pool:
    """Workers that last as long as a `with` block. Leaving it ends the jobs that still run.

    Args:
        workers: The number of local processes. The default is the number of cores.
        scheduler: The address of a Dask scheduler to use instead.
        time_limit: The most seconds for one call of a watched agent's code.
    """

    def __init__(
        self, workers: int | None, scheduler: str | None, time_limit: float | None = None
    ) -> None:
        size = thread_count() if workers is None else whole_number("workers", workers, 1, 1024)
        self.remote, self._time_limit = bool(scheduler), time_limit
        self._numbers, self._warned = count(), set[tuple[str, type[Warning]]]()
        self._workers = _connect(scheduler) if scheduler else LocalWorkers(size)

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *error: object) -> None:
        self._workers.close()

    @property
    def size(self) -> int:
        """How many jobs run at once."""
        return self._workers.size

    def run(
        self, jobs: Iterable[Work | Job], on_message: OnMessage | None = None
    ) -> Iterator[tuple[int, Any]]:
        """Each job's index and its result or `Crash`. What it printed goes to standard error."""
        for finished in self.run_recorded(jobs, on_message):
            for text in finished.printed.values():
                print(text.removesuffix("\n"), file=sys.stderr)
            yield finished.index, finished.result

    def run_recorded(
        self, jobs: Iterable[Work | Job], on_message: OnMessage | None = None
    ) -> Iterator[Finished]:
        """The jobs, in the order in which they finish. An error that one raises is raised here.

        Args:
            jobs: Functions without arguments. They are taken only as workers come free.
            on_message: Is called, in this thread, with a job's index and each thing that it
                passes to `send`.
        """
        waiting, running = enumerate(jobs), dict[int, int]()  # from a job's number to its index
        while True:
            for index, job in islice(waiting, max(self._workers.backlog - len(running), 0)):
                running[number := next(self._numbers)] = index
                self._workers.submit(number, self._request(job))
            if not running:
                return
            for number, event in self._workers.events():
                if number not in running:  # it is from an earlier call, which was left early
                    continue
                if isinstance(event, JobEnd):
                    yield Finished(running.pop(number), _result(event), *event[1:])
                elif event[0] == WARNING:
                    self._warn_once(*pickle.loads(event[1]))
                elif on_message:
                    on_message(running[number], pickle.loads(event[1]))

    def _request(self, job: Work | Job) -> Request:
        work, budget = job if isinstance(job, Job) else Job(job)
        return Request(cloudpickle.dumps(work), self._time_limit, dict(budget))

    def _warn_once(self, message: str, category: type[Warning]) -> None:
        if (message, category) not in self._warned:
            self._warned.add((message, category))
            warnings.warn(message, category, stacklevel=2)


def _result(outcome: JobEnd) -> Any:
    if isinstance(outcome.answer, Crash):
        return outcome.answer
    kind, content = outcome.answer
    if kind == ERROR:
        raise pickle.loads(content)
    return pickle.loads(content)


def _connect(address: str) -> "Cluster":
    require_extra("cluster", "--scheduler")
    from training.workers.cluster import Cluster

    return Cluster(address)
