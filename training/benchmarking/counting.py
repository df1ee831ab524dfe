"""Count a run's steps in one place, whatever the learner copies, pickles or forks."""

import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, Self
from weakref import WeakValueDictionary

from duopoly_env.envs import MoveLog, Usage
from duopoly_env.errors import InputError
from training.benchmarking.tasks import TaskDefinition

IN_ANOTHER_PROCESS = (
    "steps cannot be counted in another process: for many markets at once, use "
    "task.make_vec(), task.sb3_vec_env() or task.batch_env()"
)

_of_this_process: WeakValueDictionary[str, "TaskUsage"] = WeakValueDictionary()


class TaskUsage(Usage):
    """A task's usage. Within its process, every copy and every pickle of it is this one.

    So it also keeps what the task must not tell, which then goes into no pickle.
    """

    _log: MoveLog | None = None
    _refusals: Path | None = None  # a file that a process makes when it is refused a step

    def __init__(self, task: TaskDefinition) -> None:
        super().__init__()
        self._task, self._key = task, uuid.uuid4().hex
        _of_this_process[self._key] = self

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _usage_with, (self._key, self._refusals)


def _usage_with(key: str, refusals: Path | None) -> Usage:
    if (usage := _of_this_process.get(key)) is None:
        Usage.__init__(usage := object.__new__(TaskUsage))
        usage._key, usage._refusals = key, refusals
    return usage


class CopyMark:
    """Lies in an environment, and marks its task's usage when that environment is copied."""

    def __init__(self, usage: Usage) -> None:
        self._usage = usage

    def __deepcopy__(self, memo: Any) -> Self:
        self._usage.extras.add("copy")
        return self

    def __getstate__(self) -> dict[str, Any]:
        self._usage.extras.add("pickle")
        return vars(self)


def refuse_another_process(refusals: Path | None) -> NoReturn:
    """Leave word for the run too, since a library may pass on only that its process was lost."""
    if refusals:
        with suppress(OSError):
            refusals.touch()
    raise InputError(IN_ANOTHER_PROCESS)


def refuse_steps_in_forks(usage: TaskUsage) -> None:
    """A fork inherits environments without copying them, and its steps would go uncounted."""

    class NoSteps(dict[int, int]):
        def __missing__(self, seat: int) -> int:
            refuse_another_process(usage._refusals)

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: setattr(usage, "steps", NoSteps()))
