"""A worker process: it takes pickled jobs on standard input, and answers on standard output."""

import os
import pickle
import sys
import threading
import time
import traceback
from pathlib import Path

import cloudpickle

from duopoly_env.errors import InputError
from training.workers import crash_record


def main() -> None:
    """Serve until standard input closes."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in range(3):  # what users' code reads or prints must not touch the jobs
        os.dup2(nowhere, stream)
    crash_record.in_this_worker = crash_record.CrashRecord(Path(sys.argv[1]))
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    while requests.peek(1):
        job = pickle.load(requests)
        try:
            answer = cloudpickle.loads(job)()
        except InputError as error:
            answer = error
        except Exception:
            answer = RuntimeError(f"a worker failed:\n{traceback.format_exc()}")
        crash_record.in_this_worker.witness(None)
        cloudpickle.dump(answer, answers)
        answers.flush()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    main()
