"""What a job can call while it runs. Outside a worker, each of these does nothing."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import cloudpickle
from numba.core import event

from duopoly_env.agent import BatchAgent, View
from training.workers.crash_record import LOADING, NOBODY, ON_ITS_BEHALF, CrashRecord
from training.workers.output import OutputSwitch

RECORD = "crash-record"
MESSAGE, WARNING, RESULT, ERROR = "message", "warning", "result", "error"


class Worker:
    """A worker process's links to its supervisor: a pipe, a crash record and files for prints.

    Args:
        folder: Where the record and the files are.
        answers: The pipe.
        owner: The seat that has the process to itself, if one has.
    """

    def __init__(self, folder: Path, answers: IO[bytes], owner: int = NOBODY) -> None:
        self.folder, self._owner = folder, owner
        self.record, self.output = CrashRecord(folder / RECORD), OutputSwitch(folder)
        self._answers, self._lock = answers, threading.Lock()
        self.output.turn_to(owner)

    def answer(self, kind: str, content: Any) -> None:
        """Send something to the supervisor, which passes it on without unpickling it."""
        answer = cloudpickle.dumps((kind, cloudpickle.dumps(content)))
        with self._lock:
            self._answers.write(answer)
            self._answers.flush()

    def callback(self, view: View | None) -> None:
        """Note that an agent is asked in this situation, or that none is."""
        if view is not None:
            self.output.turn_to(view.seat)
        self.silent_callback(view)

    def silent_callback(self, view: View | None) -> None:
        """The same, for an agent that does not print."""
        if view is None:
            self.record.write(self._owner, ON_ITS_BEHALF)
        else:
            self.record.write(view.seat, view.period, view.stock, view.price, view.rival_price)

    def on_load(self, seat: int) -> None:
        """Note that the agent for this seat is being made."""
        self.output.turn_to(seat)
        self.record.write(seat, LOADING)

    def rest(self) -> None:
        """Note that no seat's code runs."""
        self.output.turn_to(NOBODY)
        self.record.write(NOBODY)


this_worker: Worker | None = None


def send(message: Any) -> None:
    """Have the `on_message` of `Pool.run` called with this, in the caller's process."""
    if this_worker:
        this_worker.answer(MESSAGE, message)


@contextmanager
def loading(seat: int) -> Iterator[None]:
    """Around the making of a user's agent: its time, prints and crashes are then this seat's."""
    if this_worker:
        this_worker.on_load(seat)
    try:
        yield
    finally:
        if this_worker:
            this_worker.callback(None)


@contextmanager
def running(seat: int) -> Iterator[None]:
    """`loading`, for long work. The time that Numba takes to compile is not the seat's."""
    with loading(seat), event.install_listener("numba:compile", _StopsTheClock(seat)):
        yield


class _StopsTheClock(event.Listener):
    def __init__(self, seat: int) -> None:
        self._seat, self._depth = seat, 0

    def on_start(self, started: Any) -> None:
        self._depth += 1
        if this_worker:
            this_worker.callback(None)

    def on_end(self, ended: Any) -> None:
        self._depth -= 1
        if this_worker and not self._depth:
            this_worker.on_load(self._seat)


def watch(agent: BatchAgent, prints: bool = True) -> None:
    """Put the time, prints and crashes of a user's agent down to its seat."""
    if this_worker:
        callback = this_worker.callback if prints else this_worker.silent_callback
        agent.watch(callback, this_worker.on_load)
