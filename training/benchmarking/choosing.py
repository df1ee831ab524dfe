"""Settle the track, the tasks and the seeds from a user's arguments."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from agents.trained import load_trained
from duopoly_env.errors import InputError, unknown, whole_number
from duopoly_env.scenarios import Scenario, seat_scenario
from training.benchmarking.results import BenchmarkResults
from training.benchmarking.tasks import SELF_PLAY, TRACKS, TaskDefinition, Track, task_named

Tasks = Mapping[str, Scenario] | Iterable[str | int] | str | int

_SEEDS, _MOST_SEEDS, _HIGHEST_SEED = 3, 1_000, 2**30
_MOST_TASKS = 10_000


def choose_track(given: Any) -> Track:
    """A `Track` itself is for this package's own scripts and tests, which need other budgets."""
    if isinstance(given, Track):
        return given
    name = "few-seasons" if given is None else str(given).strip().lower().replace("_", "-")
    if name not in TRACKS:
        raise unknown("track", given, TRACKS)
    return TRACKS[name]


def choose_tasks(track: Track, given: Tasks | None) -> list[TaskDefinition]:
    """The user's own in their order. Else the track's in its order, and then other numbers."""
    if isinstance(given, Mapping):
        return _own_tasks(track, given)
    if given is None:
        return list(map(task_named, track.tasks))
    several = isinstance(given, Iterable) and not isinstance(given, str)
    names: set[str] = set()
    for part in given if several else str(given).split(","):  # type: ignore[union-attr]
        if isinstance(given, Scenario) or isinstance(part, Scenario):
            raise InputError('give each Scenario a name, as in tasks={"hotel": scenario}')
        name = str(part).strip()
        number = name.replace("_", "")
        names |= {str(int(number)) if number.isdecimal() else name} - {""}
        if len(names) > _MOST_TASKS:
            raise InputError(f"give at most {_MOST_TASKS:,} tasks")
    others = names.difference(track.tasks)
    for name in sorted(others) if names else [""]:
        if track.name == SELF_PLAY or not name.isdecimal():
            named = [task for task in track.tasks if not task.isdecimal()]
            numbers = ["a scenario's number"] * (track.name != SELF_PLAY)
            raise unknown(f"task of {track.name}:", name, [*named, *numbers])
    ordered = [name for name in track.tasks if name in names] + sorted(others, key=int)
    return list(map(task_named, ordered))


def _own_tasks(track: Track, given: Mapping[Any, Any]) -> list[TaskDefinition]:
    if track.name == SELF_PLAY:
        raise InputError("a Scenario has a rival, so choose another track than self-play")
    if not given:
        raise InputError("tasks is empty: give a name and a Scenario for each task")
    tasks = []
    for name, one in given.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a task's name must be a text, not {name!r:.60}")
        if not isinstance(one, Scenario):
            raise InputError(
                f"the task {name} must be a duopoly_env.Scenario(market, opponent), not {one!r:.60}"
            )
        try:
            _, rival, seat = seat_scenario(one, load_trained)
        except InputError as error:
            raise InputError(f"the task {name}: {error}") from None
        tasks.append(TaskDefinition(name, rival.market, seat, rival))
    return tasks


def task_digest(task: TaskDefinition) -> str:
    """Changes with an own task's market, seat or rival, and not with how those were given."""
    assert task.rival is not None
    table = np.asarray(task.rival.table, np.float32)
    about = f"{task.market.model_dump_json()} {task.seat} {table.shape}"
    return hashlib.sha256(about.encode() + table.tobytes()).hexdigest()


def choose_seeds(saved: BenchmarkResults | None, count: int | None, first: int | None) -> list[int]:
    """What is not given is as in the results that go on."""
    before = saved.seeds if saved else range(_SEEDS)
    count = whole_number("seeds", len(before) if count is None else count, 1, _MOST_SEEDS)
    first = whole_number("seed", before[0] if first is None else first, 0, _HIGHEST_SEED)
    return list(range(first, first + count))
