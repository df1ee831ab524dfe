"""Worker processes that serve one pool after another, since starting one takes seconds."""

import os
from functools import partial
from pathlib import Path

import cloudpickle

from training.workers.supervisor import Request, Supervisor

IDLE = []


class LastingSupervisor(Supervisor):
    def close(self):
        IDLE.append(self)


def borrow():
    """A supervisor whose worker is in this process's working folder, as a new one would be."""
    try:
        supervisor = IDLE.pop()
    except IndexError:
        return LastingSupervisor()
    move = Request(cloudpickle.dumps(partial(os.chdir, Path.cwd())), None, {})
    supervisor.run(move, pass_on=print, wanted=lambda: True)
    return supervisor


def close_all():
    while IDLE:
        Supervisor.close(IDLE.pop())
