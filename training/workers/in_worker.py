"""What a job can call while it runs. Outside a worker, each of these does nothing."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import cloudpickle

from duopoly_env.agent import BatchAgent, View
from duopoly_env.user_agents import UserAgent
from training.workers.crash_record import LOADING, NOBODY, CrashRecord
from training.workers.output import OutputSwitch

RECORD = "crash-record"
MESSAGE, WARNING, RESULT, ERROR = "message", "warning", "result", "error"


class Worker:
    """A worker process's links to its supervisor: a pipe, a crash record and files for prints."""

    def __init__(self, folder: Path, answers: IO[bytes]) -> None:
        self.record, self._output = CrashRecord(folder / RECORD), OutputSwitch(folder)
        self._answers, self._lock = answers, threading.Lock()
        self.rest()

    def answer(self, kind: str, content: Any) -> None:
        """Send something to the supervisor, which passes it on without unpickling it."""
        answer = cloudpickle.dumps((kind, cloudpickle.dumps(content)))
        with self._lock:
            self._answers.write(answer)
            self._answers.flush()

    def callback(self, view: View | None) -> None:
        """Note that an agent is asked in this situation, or that none is."""
        if view is None:
            self.record.write(NOBODY)
        else:
            self._output.turn_to(view.seat)
            self.record.write(view.seat, view.period, view.stock, view.price, view.rival_price)

    def on_load(self, seat: int) -> None:
        """Note that the agent for this seat is being made."""
        self._output.turn_to(seat)
        self.record.write(seat, LOADING)

    def rest(self) -> None:
        """Note that no seat's code runs."""
        self._output.turn_to(NOBODY)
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


def watch(agent: BatchAgent) -> None:
    """Put the time, prints and crashes of a user's agent down to its seat."""
    if this_worker and isinstance(agent, UserAgent):
        agent.callback, agent.on_load = this_worker.callback, this_worker.on_load
