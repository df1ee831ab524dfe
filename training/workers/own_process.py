"""Within a job: a process for code that may do anything to it, and that ends with the job."""

import gc
import io
import multiprocessing
import os
import pickle
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from duopoly_env.errors import AgentError, InputWarning, UnsolvableError, warn
from duopoly_env.user_code import describe, files_read
from training.workers import in_worker
from training.workers.crash_record import BETWEEN_MOVES, NOBODY
from training.workers.in_worker import Worker
from training.workers.proxies import Proxy, Reference, Referents
from training.workers.supervisor import ending

QUICKEST_START = "fork" if sys.platform == "linux" else "spawn"
"""A fork takes milliseconds, and a new interpreter about a second. Only Linux forks safely."""

_BUFFERED_FILES = io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom
_SLOW_IMPORTS = "torch", "torch._dynamo", "stable_baselines3"  # an optimiser imports the second
_TO_END = 2.0  # seconds for which a process that is ending is waited for


class OwnProcess:
    """A process whose prints, time and errors are all one seat's.

    Args:
        seat: The seat.
        start_method: "fork" or "spawn", as in `multiprocessing`.
        proxy: Makes the stand-ins for the objects that stay in the process.
    """

    def __init__(
        self,
        seat: int,
        start_method: str = QUICKEST_START,
        proxy: Callable[["OwnProcess", Reference], Any] = Proxy,
    ) -> None:
        self.seat, self._proxy, self._forked = seat, proxy, start_method == "fork"
        self.released: list[int] = []  # the objects that no proxy stands for any more
        context: Any = multiprocessing.get_context(start_method)
        self._pipe, other_end = context.Pipe()
        folder = in_worker.this_worker and in_worker.this_worker.folder
        self._process = context.Process(target=_serve, args=(other_end, folder, seat))
        with other_end, warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*multi-threaded")  # a thread that only reads jobs
            self._process.start()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """What a function returns there: a copy if that is plain data, and else a proxy.

        Raises:
            AgentError: For any error there but our own about an agent, and if the process ends.
        """
        released, self.released = self.released, []
        request = pickle.dumps((function, arguments, released))
        try:
            self._pipe.send_bytes(request)
            result, error, notes = pickle.loads(self._pipe.recv_bytes())
        except Exception:
            situation = _situation(self.seat)
            raise AgentError(self.seat, ending(self._end()), situation) from None
        for note in notes:
            warn(*note)
        if error:
            raise error
        return self._proxy(self, result) if type(result) is Reference else result

    def close(self) -> set[Path]:
        """End the process, and return the files that users' code read in it."""
        read, slow = set[Path](), list[str]()
        with suppress(Exception):
            self._pipe.send_bytes(b"")
            if self._pipe.poll(_TO_END):
                read, slow = self._pipe.recv()
        self._end()
        for name in slow if self._forked else ():  # so that later forks are spared the wait
            with suppress(Exception):
                import_module(name)
        return read

    def _end(self) -> int:
        self._pipe.close()
        self._process.join(_TO_END)
        self._process.kill()
        self._process.join()
        if in_worker.this_worker:
            in_worker.this_worker.record.write(NOBODY)
        return self._process.exitcode


def call_apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a job: the plain data that a function returns in a process of its own.

    Raises:
        AgentError: If it raises an error, or ends the process.
    """
    process = OwnProcess(0)
    try:
        return process.call(function, *arguments)
    finally:
        process.close()


def run_apart(work: Callable[[], Any]) -> Any:
    """`call_apart`, but None if it fails."""
    with suppress(AgentError):
        return call_apart(work)
    return None


def _situation(seat: int) -> str:
    """The one in which this seat's code was last at work."""
    note = in_worker.this_worker and in_worker.this_worker.record.read()
    return note.situation if note and note.seat == seat else BETWEEN_MOVES


def _serve(pipe: Any, folder: Path | None, seat: int) -> None:
    """The process itself. It takes the functions that it needs before users' code can patch any."""
    loads, dumps, leave = pickle.loads, pickle.dumps, os._exit
    gc.freeze()  # so that only new objects are looked at
    worker = in_worker.this_worker = Worker(folder, io.BytesIO(), owner=seat) if folder else None
    notes, referents = _collect_notes(), Referents()
    try:
        with files_read() as read:
            while request := pipe.recv_bytes():
                if worker:
                    worker.callback(None)
                result = error = None
                try:
                    result = referents.call(*loads(request))
                except BaseException as raised:
                    error = _as_ours(raised, seat)
                if worker:
                    worker.record.write(NOBODY)
                pipe.send_bytes(dumps((result, error, notes)))
                notes.clear()
        pipe.send_bytes(dumps((read, [name for name in _SLOW_IMPORTS if name in sys.modules])))
        for file in [one for one in gc.get_objects() if type(one) in _BUFFERED_FILES]:
            with suppress(Exception):  # users' code may have left a log open
                file.flush()
    finally:
        leave(0)


def _collect_notes() -> list[tuple[str, int | None]]:
    """From now on, our warnings go into this list, and all others are printed."""
    notes: list[tuple[str, int | None]] = []

    def show(message: Any, category: type[Warning], file: str, line: int, *_: Any) -> None:
        if isinstance(message, InputWarning):
            notes.append((str(message), message.seat))
        else:
            print(warnings.formatwarning(message, category, file, line), end="", file=sys.stderr)

    warnings.showwarning = show  # type: ignore[assignment]
    warnings.simplefilter("always", InputWarning)
    stream = partial(io.TextIOWrapper, encoding="utf-8", errors="backslashreplace", newline="\n")
    sys.stdout, sys.stderr = (
        stream(io.FileIO(number, "w", closefd=False), write_through=True) for number in (1, 2)
    )
    return notes


def _as_ours(error: BaseException, seat: int) -> Exception:
    """An error that holds nothing of the user's, so that it can be sent and read anywhere."""
    if type(error) is UnsolvableError:
        return UnsolvableError(str(error), error.seat)
    if type(error) is AgentError:
        return AgentError(seat, str(error.reason), str(error.situation))
    return AgentError(seat, f"raised {in_words(error)}", _situation(seat))


def in_words(error: BaseException) -> str:
    """`describe`, even for an error that fails to give its message."""
    try:
        return describe(error)
    except BaseException:
        return type(error).__name__
