"""Workers on a Dask cluster. Each job runs in a child process, so that it cannot harm Dask's."""

import logging
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import distributed
from distributed.core import Status

from duopoly_env import __version__
from duopoly_env.errors import InputError, warn
from training.workers.local import Event
from training.workers.supervisor import Request, Supervisor

_CONNECTING = 10.0  # seconds to wait for the scheduler's answer
_PATIENCE = 30.0  # seconds to wait for another worker, after the last one has gone
_IDLE = 10.0  # seconds for which a worker's child process waits for its pool's next job
_GO_ON = "When it is back, run the command again: with --resume, it keeps what was saved"
_LOG = logging.getLogger("distributed.client")

_spare: dict[tuple[str, int], tuple[Supervisor, threading.Timer]] = {}  # by pool and thread


class Cluster:
    """A connection to a Dask scheduler. Messages from jobs come back through a queue on it."""

    def __init__(self, address: str) -> None:
        self._address, self._name = address, f"duopoly-{uuid.uuid4().hex}"
        try:
            self._client = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address}: start one, and give its address as "
                f"tcp://HOST:PORT ({error})"
            ) from None
        _LOG.addFilter(self._is_news)
        self._futures: dict[int, distributed.Future] = {}
        self._changed, self._counted = threading.Event(), 0.0
        self._last_had_workers: float | None = None
        with self._one_message():
            self._queue = distributed.Queue(self._name, client=self._client)
            self._count_workers()
        if self._last_had_workers is None:
            warn(f"the scheduler at {address} has no workers yet, so the work waits for one")

    def submit(self, number: int, request: Request) -> None:
        """Start a job."""
        with self._one_message():
            arguments = __version__, self._name, number, pickle.dumps(request)
            key = f"{self._name}-{number}"
            future = self._client.submit(_task_by_value(), *arguments, key=key)
            future.add_done_callback(lambda _: self._changed.set())
        self._futures[number] = future

    def events(self) -> Iterator[Event]:
        """What has happened, after a short wait for something to."""
        self._changed.wait(0.2)
        self._changed.clear()
        with self._one_message():
            done = [number for number, future in self._futures.items() if future.done()]
            messages = self._queue.get(batch=True)  # second, so it has all of those jobs' messages
            self._count_workers()
        yield from map(pickle.loads, messages)
        for number in done:
            with self._one_message():
                result = self._futures.pop(number).result()
            if isinstance(result, str):
                raise InputError(
                    f"{result}, and this machine has duopoly-env {__version__}: install the same "
                    "version on every worker"
                )
            yield number, pickle.loads(result)

    def close(self) -> None:
        """Leave the cluster. The scheduler then releases our jobs, and their workers end them."""
        with suppress(Exception):
            if self._client.status == "running":
                self._queue.close()
        with suppress(Exception):
            self._client.close(timeout=5)
        _LOG.removeFilter(self._is_news)

    def _is_news(self, record: logging.LogRecord) -> bool:
        """Dask logs tracebacks when the scheduler is lost, which we say in one line."""
        return self._client.status == "running"

    def _count_workers(self) -> None:
        if (now := time.monotonic()) - self._counted < 1:
            return
        threads, self._counted = sum(self._client.nthreads().values()), now
        self.size = max(threads, 1)
        self.backlog = 2 * self.size  # so that no worker waits, and an adaptive cluster grows
        if threads:
            self._last_had_workers = now
        elif self._last_had_workers and now - self._last_had_workers > _PATIENCE:
            raise InputError(
                f"the cluster at {self._address} has had no worker for {_PATIENCE:g} s. {_GO_ON}"
            )

    @contextmanager
    def _one_message(self) -> Iterator[None]:
        """Turn Dask's many ways of failing into one."""
        try:
            yield
        except InputError:
            raise
        except distributed.KilledWorker as error:
            raise InputError(
                f"the cluster lost its worker {error.last_worker.address} during a job, and gave "
                f"the job up. {_GO_ON}"
            ) from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(f"lost the Dask scheduler at {self._address}. {_GO_ON}") from None


def _task_by_value() -> Callable[..., bytes | str]:
    """A nested function is pickled with its code, so it runs even where this package is missing."""

    def task(version: str, *arguments: Any) -> bytes | str:
        from distributed import get_worker

        worker = f"the worker {get_worker().address}"
        try:
            import duopoly_env

            if duopoly_env.__version__ != version:
                return f"{worker} has duopoly-env {duopoly_env.__version__}"
            from training.workers.cluster import supervise
        except Exception as error:
            return f"{worker} cannot import duopoly-env ({error})"
        try:
            return supervise(*arguments)
        except OSError as error:
            return f"{worker} cannot run jobs ({error})"

    return task


def supervise(pool: str, number: int, request: bytes) -> bytes:
    """On a Dask worker: do one job, and return its pickled `JobEnd`."""
    worker, key = distributed.get_worker(), f"{pool}-{number}"
    queues: list[distributed.Queue] = []

    def pass_on(answer: Any) -> None:
        if not queues:
            queues.append(distributed.Queue(pool, client=distributed.get_client()))
        queues[0].put(pickle.dumps((number, answer)))

    def wanted() -> bool:
        """Dask cannot stop a running task, but it marks one that no client waits for."""
        task = worker.state.tasks.get(key)
        closing = worker.status in (Status.closing, Status.closed, Status.failed)
        return task is not None and task.state != "cancelled" and not closing

    try:
        with _supervisor_for(pool) as supervisor:
            return pickle.dumps(supervisor.run(pickle.loads(request), pass_on, wanted))
    finally:
        for queue in queues:
            with suppress(Exception):
                queue.close()


@contextmanager
def _supervisor_for(pool: str) -> Iterator[Supervisor]:
    """This thread's supervisor. It serves one pool only, so nothing passes between commands."""
    key = pool, threading.get_ident()
    supervisor, timer = _spare.pop(key, None) or (Supervisor(), None)
    if timer:
        timer.cancel()
    try:
        yield supervisor
    finally:
        _spare[key] = supervisor, (timer := threading.Timer(_IDLE, _close_spare, [key]))
        timer.daemon = True
        timer.start()


def _close_spare(key: tuple[str, int]) -> None:
    if spare := _spare.pop(key, None):
        spare[0].close()
