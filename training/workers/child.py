"""A worker process: it takes pickled jobs on standard input, and answers on standard output."""

import os
import pickle
import sys
import threading
import traceback
import warnings
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

from duopoly_env.errors import InputError, InputWarning
from training.workers import in_worker
from training.workers.crash_record import NOBODY
from training.workers.in_worker import ERROR, RESULT, WARNING, Worker
from training.workers.supervisor import end_with_its_children


def main() -> None:
    """Serve until standard input closes, which it does when the supervisor's process ends."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # users' code must not read the jobs
    folder = Path(sys.argv.pop())  # users' code may parse what is left
    worker = in_worker.this_worker = Worker(folder, answers)
    jobs = SimpleQueue[bytes]()
    threading.Thread(target=_take_jobs, args=(requests, jobs), daemon=True).start()
    try:
        while True:
            _do(jobs.get(), worker)
    finally:  # a tidy exit would wait for the other thread, and for any that a job started
        os._exit(1)


def _take_jobs(requests: IO[bytes], jobs: SimpleQueue[bytes]) -> None:
    with suppress(Exception):
        while True:
            jobs.put(pickle.load(requests))
    end_with_its_children(os.getpid())
    os._exit(1)


def _do(job: bytes, worker: Worker) -> None:
    try:
        with warnings.catch_warnings():
            _pass_warnings_on(worker)
            result = pickle.loads(job)()
        worker.rest()
        worker.answer(RESULT, result)
    except Exception as error:
        worker.rest()
        known = isinstance(error, InputError | OSError | MemoryError)
        failure = RuntimeError(f"a worker failed:\n{traceback.format_exc()}")
        worker.answer(ERROR, error if known else failure)


def _pass_warnings_on(worker: Worker) -> None:
    """Other warnings than ours, from within a seat's code, are a part of what that seat printed."""
    print_warning = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, InputWarning) or (seat := worker.record.read().seat) == NOBODY:
            worker.answer(WARNING, (str(message), category))
        else:
            worker.output.turn_to(seat)
            print_warning(message, category, *where, **more)

    warnings.showwarning = show


if __name__ == "__main__":
    main()
