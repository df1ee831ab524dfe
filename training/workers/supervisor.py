"""Run jobs in a process of their own, and survive whatever they do to it."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, NamedTuple

from training.workers.crash_record import LOADING, NOBODY, CrashRecord, Note

LOADING_ALLOWANCE = 20.0
"""Seconds on top of the time limit for making an agent, which may import a large library."""

_ENDED = object()


class Crash(NamedTuple):
    """A job's process ended, or had to be ended."""

    reason: str
    note: Note


class Supervisor:
    """Keeps one worker process, and starts another when that one is lost."""

    def __init__(self) -> None:
        self._closed, self._lock = False, threading.Lock()
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._box = CrashRecord(Path(self._folder.name, "black-box"))
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, job: bytes, time_limit: float | None) -> Any:
        """The result of a pickled function, or a `Crash`. An error that it raises is raised here.

        Args:
            time_limit: The most seconds that the black box may show one call of users' code.
        """
        process = self._running()
        assert process.stdin is not None
        with suppress(OSError):  # if it has just died, the wait below says so
            pickle.dump(job, process.stdin)
            process.stdin.flush()
        note, since = self._box.read(), time.monotonic()
        while True:
            answer = _ENDED if process.poll() is not None else None
            with suppress(Empty):
                answer = self._answers.get(timeout=0.05)
            if answer is _ENDED:
                return Crash(_ending(self._stop(process)), self._box.read())
            if isinstance(answer, Exception):
                raise answer
            if answer is not None:
                return answer
            if (latest := self._box.read()).number != note.number:
                note, since = latest, time.monotonic()
            elif time_limit is not None and note.seat != NOBODY:
                limit = time_limit + LOADING_ALLOWANCE * (note.period == LOADING)
                if time.monotonic() - since > limit:
                    self._stop(process)
                    return Crash(f"hung past the time limit of {limit:g} s", note)

    def close(self) -> None:
        """End the worker, even in mid-job. Any thread may call this."""
        with self._lock:
            self._closed = True
            if self._process is not None:
                self._stop(self._process)
        self._folder.cleanup()

    def _running(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise RuntimeError("the supervisor is closed")
            if self._process is None or self._process.poll() is not None:
                self._box.witness(None)
                self._process, self._answers = self._start(), SimpleQueue[Any]()
                arguments = self._process.stdout, self._answers
                threading.Thread(target=_listen, args=arguments, daemon=True).start()
            return self._process

    def _start(self) -> subprocess.Popen[bytes]:
        variables = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        variables |= {"PYTHONHASHSEED": "0", "TMPDIR": self._folder.name}
        variables["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        return subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "training.workers.child",
                f"{self._folder.name}/black-box",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | variables,
            start_new_session=True,  # so that Ctrl-C does not look like an entrant's crash
        )

    @staticmethod
    def _stop(process: subprocess.Popen[bytes]) -> int:
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.2)  # one that is ending by itself keeps its own exit status
        with suppress(OSError, AttributeError):
            os.killpg(process.pid, signal.SIGKILL)  # with any processes that it started
        process.kill()
        with suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()
        return process.wait()


def _listen(stream: IO[bytes], answers: SimpleQueue[Any]) -> None:
    with stream, suppress(Exception):
        while True:
            answers.put(pickle.load(stream))
    answers.put(_ENDED)


def _ending(status: int) -> str:
    if status >= 0:
        return f"ended its process with exit status {status}"
    return f"ended its process with signal {-status} ({signal.strsignal(-status)})"
