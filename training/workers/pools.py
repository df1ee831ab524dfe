"""Share jobs among local workers, or among those of a Dask cluster."""

import atexit
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import SimpleQueue
from typing import Any

import cloudpickle

from duopoly_env.compiling import thread_count
from duopoly_env.errors import InputError, require_extra, whole_number
from training.workers.supervisor import Supervisor

Job = Callable[[], Any]

_on_cluster = threading.local()


class Pool:
    """Workers that last as long as a `with` block.

    Args:
        workers: The number of local processes. The default is the number of cores.
        scheduler: The address of a Dask scheduler to use instead.
        time_limit: As `Supervisor.run` takes it.
    """

    def __init__(
        self, workers: int | None, scheduler: str | None, time_limit: float | None = None
    ) -> None:
        self._workers = (
            thread_count() if workers is None else whole_number("workers", workers, 1, 1024)
        )
        self._time_limit, self._supervisors = time_limit, list[Supervisor]()
        self._client: Any = _connect(scheduler) if scheduler else None

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *error: object) -> None:
        for supervisor in self._supervisors:
            supervisor.close()
        if self._client is not None:
            self._client.close()

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
        """Each job's index and its result or `Crash`, in the order in which they finish."""
        return self._run_here(jobs) if self._client is None else self._run_on_cluster(jobs)

    def _run_here(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
        while len(self._supervisors) < min(self._workers, len(jobs)):
            self._supervisors.append(Supervisor())
        idle: SimpleQueue[Supervisor] = SimpleQueue()
        for supervisor in self._supervisors:
            idle.put(supervisor)

        def run(job: Job) -> Any:
            supervisor = idle.get()
            try:
                return supervisor.run(cloudpickle.dumps(job), self._time_limit)
            finally:
                idle.put(supervisor)

        threads = ThreadPoolExecutor(self._workers)
        try:
            futures = {threads.submit(run, job): index for index, job in enumerate(jobs)}
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def _run_on_cluster(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
        import distributed

        futures = {
            self._client.submit(
                _supervise, cloudpickle.dumps(job), self._time_limit, pure=False
            ): index
            for index, job in enumerate(jobs)
        }
        for future in distributed.as_completed(futures, loop=self._client.loop):
            yield futures[future], future.result()


def _connect(address: str) -> Any:
    require_extra("cluster", "--scheduler")
    import distributed

    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}: start one, and give its address as "
            f"tcp://HOST:PORT ({error})"
        ) from None


def _supervise(job: bytes, time_limit: float | None) -> Any:
    """A Dask task. The job runs in a child process, so that it cannot harm the cluster's worker."""
    if not hasattr(_on_cluster, "supervisor"):
        _on_cluster.supervisor = Supervisor()
        atexit.register(_on_cluster.supervisor.close)
    return _on_cluster.supervisor.run(job, time_limit)
