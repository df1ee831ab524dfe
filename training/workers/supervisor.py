"""Run jobs in a process of their own, and survive whatever they do to it."""

import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, NamedTuple

from training.workers.crash_record import LOADING, NOBODY, ON_ITS_BEHALF, CrashRecord, Note
from training.workers.in_worker import ERROR, RECORD, RESULT
from training.workers.output import OutputReader

LOADING_ALLOWANCE = 20.0
"""Seconds on top of the time limit for making an agent, which may import a large library."""

_OUR_ALLOWANCE = 300.0  # the same for our code in a seat's own process, which may have to compile
_TICK = 0.05  # seconds between looks at a running job
_ENDED = "ended"

Answer = tuple[str, bytes]
"""The kind of something that a worker sent, and its pickle."""


class Crash(NamedTuple):
    """A job's process ended, or had to be ended. `note` says whose code was running, and where."""

    reason: str
    note: Note
    over_budget: bool = False


class Request(NamedTuple):
    """A pickled function, and its limits.

    Attributes:
        time_limit: The most seconds for one call of a seat's code.
        budget: By seat, the most seconds for all calls of its code.
    """

    work: bytes
    time_limit: float | None
    budget: Mapping[int, float]


class JobEnd(NamedTuple):
    """How a job ended, and by seat what it printed and the seconds that it took."""

    answer: Answer | Crash
    printed: dict[int, str]
    seconds: dict[int, float]


class Supervisor:
    """Keeps one worker process, and starts another when that one is lost."""

    def __init__(self) -> None:
        self._resources, self._lifeline = ExitStack(), ExitStack()
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._folder = Path(self._resources.enter_context(folder))
        self._record, self._output = CrashRecord(self._folder / RECORD), OutputReader(self._folder)
        self._resources.callback(self._record.close)
        self._process: subprocess.Popen[bytes] | None = None

    def run(
        self, request: Request, pass_on: Callable[[Answer], None], wanted: Callable[[], bool]
    ) -> JobEnd:
        """Have the worker do a job.

        Args:
            request: The job.
            pass_on: Takes each message and warning that the job sends.
            wanted: Is asked many times a second. When it says no, the job is ended.
        """
        self._record.clear()
        if self._process is None or self._process.poll() is not None:
            self._stop()
            self._start()
        assert self._process is not None and self._process.stdin is not None
        with suppress(OSError):  # if it has just died, the wait below says so
            pickle.dump(request.work, self._process.stdin)
            self._process.stdin.flush()
        try:
            answer, seconds = self._wait(self._process, request, pass_on, wanted)
        except BaseException:
            self._stop()
            raise
        return JobEnd(answer, self._output.take(), seconds)

    def close(self) -> None:
        """End the worker, and remove its files."""
        self._stop()
        self._resources.close()

    def _wait(
        self,
        process: subprocess.Popen[bytes],
        request: Request,
        pass_on: Callable[[Answer], None],
        wanted: Callable[[], bool],
    ) -> tuple[Answer | Crash, dict[int, float]]:
        seen, since = None, time.monotonic()
        while True:
            # A process that the job started can hold the pipe open after the worker has died.
            answer = None if process.poll() is None else (_ENDED, b"")
            with suppress(Empty):
                answer = self._answers.get(timeout=_TICK)
            seconds, note = self._record.seconds(), self._record.read()
            if answer and answer[0] in (RESULT, ERROR):
                return answer, seconds
            if note != seen:
                seen, since = note, time.monotonic()
            waited = time.monotonic() - since
            if note.seat != NOBODY and note.period != ON_ITS_BEHALF:
                seconds[note.seat] = seconds.get(note.seat, 0) + waited
            if answer and answer[0] == _ENDED:
                return Crash(ending(self._stop(grace=0.2)), note), seconds
            if answer:
                pass_on(answer)
            crash = _broken_limit(request, note, waited, seconds)
            if crash or not wanted():
                self._stop()
                return crash or Crash("was stopped", note._replace(seat=NOBODY)), seconds
            self._output.trim()

    def _start(self) -> None:
        variables = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        variables |= {"PYTHONHASHSEED": "0", "PYTHONIOENCODING": "utf-8:backslashreplace"}
        variables["TMPDIR"] = str(self._folder)
        variables["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        ends = os.pipe() if sys.platform == "linux" else ()
        for end in ends:
            self._lifeline.callback(os.close, end)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", "training.workers.child", str(self._folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | variables,
            pass_fds=ends[:1],
            # In a group of its own, so that Ctrl-C does not look like an entrant's crash.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        if ends:
            _end_with_pipe(self._process.pid, ends[0])
        self._answers = SimpleQueue[Answer]()
        arguments = self._process.stdout, self._answers
        threading.Thread(target=_listen, args=arguments, daemon=True).start()

    def _stop(self, grace: float = 0) -> int:
        """End the worker and all that it started. One that is ending keeps its own exit status."""
        process, self._process = self._process, None
        if process is None:
            return 0
        with suppress(subprocess.TimeoutExpired):
            process.wait(grace)
        if sys.platform != "win32" or process.poll() is None:  # Windows soon reuses its number
            end_with_its_children(process.pid)
        process.kill()
        with suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()
        status = process.wait()
        self._lifeline.close()
        return status


def end_with_its_children(worker: int) -> None:
    """Kill the worker process that has this number, and any that its jobs started."""
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(worker)], capture_output=True)
        else:
            os.killpg(worker, signal.SIGKILL)


def _end_with_pipe(group: int, read_end: int) -> None:
    """Have Linux end a process group, with SIGIO, when the pipe's other end closes with us.

    A worker also ends itself when its input closes, on any system. But it cannot while it is
    starting, or while it is stuck in C code that holds the interpreter's lock.
    """
    import fcntl

    with suppress(OSError):
        fcntl.fcntl(read_end, fcntl.F_SETOWN, -group)
        fcntl.fcntl(read_end, fcntl.F_SETFL, os.O_ASYNC)


def _listen(stream: IO[bytes], answers: SimpleQueue[Answer]) -> None:
    with stream, suppress(Exception):
        while True:
            answers.put(pickle.load(stream))
    answers.put((_ENDED, b""))


def _broken_limit(
    request: Request, note: Note, waited: float, seconds: Mapping[int, float]
) -> Crash | None:
    """The crash of a seat whose present call has taken `waited` seconds, if that is too long."""
    if note.seat == NOBODY:
        return None
    allowance = {LOADING: LOADING_ALLOWANCE, ON_ITS_BEHALF: _OUR_ALLOWANCE}.get(note.period, 0)
    limit = (request.time_limit or math.inf) + allowance
    if waited > limit:
        return Crash(f"hung past the time limit of {limit:g} s", note)
    if seconds.get(note.seat, 0) > request.budget.get(note.seat, math.inf):
        return Crash("used up its time budget", note, over_budget=True)
    return None


def ending(status: int) -> str:
    """A process's exit status, as what an agent did."""
    if status >= 0:
        return f"ended its process with exit status {status}"
    return f"ended its process with signal {-status} ({signal.strsignal(-status)})"
