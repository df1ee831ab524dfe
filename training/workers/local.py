"""Workers on this machine."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue

from training.workers.supervisor import Answer, JobEnd, Request, Supervisor

Event = tuple[int, Answer | JobEnd]
"""A job's number, and what it sent or how it ended."""


class LocalWorkers:
    """Up to `size` worker processes, which start when they are first needed."""

    def __init__(self, size: int) -> None:
        self.size = self.backlog = size
        self._threads, self._closed = ThreadPoolExecutor(size), threading.Event()
        self._idle: list[Supervisor] = []
        self._events = SimpleQueue[Event | Exception]()

    def submit(self, number: int, request: Request) -> None:
        """Start a job."""
        self._threads.submit(self._run, number, request)

    def events(self) -> Iterator[Event]:
        """What happens next, if it happens soon. Windows would not interrupt an endless wait."""
        with suppress(Empty):
            if isinstance(event := self._events.get(timeout=0.2), Exception):
                raise event
            yield event

    def close(self) -> None:
        """End the workers, even in mid-job."""
        self._closed.set()
        self._threads.shutdown(cancel_futures=True)
        while self._idle:
            self._idle.pop().close()

    def _run(self, number: int, request: Request) -> None:
        try:
            supervisor = self._free_supervisor()
            try:
                outcome = supervisor.run(
                    request,
                    pass_on=lambda answer: self._events.put((number, answer)),
                    wanted=lambda: not self._closed.is_set(),
                )
            finally:
                self._idle.append(supervisor)
            self._events.put((number, outcome))
        except Exception as error:
            self._events.put(error)

    def _free_supervisor(self) -> Supervisor:
        try:
            return self._idle.pop()
        except IndexError:
            return Supervisor()
