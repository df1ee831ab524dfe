"""One run: learn, count the steps, and score what was learnt. A user's has a process of its own."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from agents.trained import agent_files
from duopoly_env.agent import BatchAgent, as_table
from duopoly_env.envs import MoveLog
from duopoly_env.errors import AgentError, InputError
from training.agent_files import MOST_BYTES, FileUse, files_used
from training.benchmarking.counting import IN_ANOTHER_PROCESS, refuse_steps_in_forks
from training.benchmarking.earnings import earnings
from training.benchmarking.interface import BenchmarkTask
from training.benchmarking.learners import AnyLearner, BuiltInLearner
from training.benchmarking.results import BenchmarkRun
from training.benchmarking.scoring import score_agents
from training.benchmarking.tasks import ONLINE, TaskDefinition, Track, most_steps, task_named
from training.workers import call_apart, in_words, running, send


class RunPlan(NamedTuple):
    """What a worker needs for a run. `ceiling` is None in self-play."""

    learner: AnyLearner
    track: Track
    task: TaskDefinition
    seed: int
    ceiling: float | None
    keeps_agent: bool = False


class RunReport(NamedTuple):
    """What comes back from a run.

    Attributes:
        use: What the learner did with its files.
        agent: The files of its agent's table, by name.
        saved: On a cluster, the files that the learner saved. One that is too large is None.
    """

    run: BenchmarkRun
    use: FileUse
    agent: dict[str, bytes]
    saved: dict[str, bytes | None]


def run_job(plan: RunPlan) -> None:
    """A job: make one run, and send its report. Nothing that a user's leaves reaches another."""
    if isinstance(plan.learner, BuiltInLearner):
        send(make_run(plan))
        return
    _load_kernels()
    with _own_copy(plan.learner) as (learner, saved):
        try:
            record, use, agent = call_apart(_run_as_data, plan._replace(learner=learner))
            run = BenchmarkRun.model_validate_json(record)
        except AgentError as error:
            problem, use, agent = f"the learner {error.reason}", {}, {}
            run = BenchmarkRun(task=plan.task.name, seed=plan.seed, problem=problem)
    send(RunReport(run, FileUse(**use), agent, saved))


def check_job(learner: AnyLearner, track: Track, tasks: list[TaskDefinition]) -> str:
    """A job: why the learner cannot make any run, if that is so."""
    try:
        with _own_copy(learner) as (learner, _):
            return call_apart(_check, learner, track, tasks)
    except AgentError as error:
        return f"{learner.name} {error.reason} while loading"


def _check(learner: AnyLearner, track: Track, tasks: list[TaskDefinition]) -> str:
    refusals = []
    for task in tasks if isinstance(learner, BuiltInLearner) else tasks[:1]:
        try:
            with running(0), learner.loaded(0):
                if isinstance(learner, BuiltInLearner):
                    learner.plan(BenchmarkTask(task, 0, track.budget(task)))
            return ""
        except InputError as error:
            refusals.append(str(error))
    return refusals[0]


@cache
def _load_kernels() -> None:
    """In the worker, so that its runs inherit the compiled code of environments and of solvers."""
    task = BenchmarkTask(whole := task_named("unequal-pacing"), 0, 1)
    task.usage._log = log = MoveLog(whole.market, 0, 1, 1)
    task.make_vec(2).step(np.zeros(2, int))
    assert whole.rival is not None
    earnings(log, whole.rival, 1.0, 1.0)


@contextmanager
def _own_copy(learner: AnyLearner) -> Iterator[tuple[AnyLearner, dict[str, bytes | None]]]:
    """On a cluster: a new copy of the learner's files, and after the block what it saved there."""
    saved: dict[str, bytes | None] = {}
    if isinstance(learner, BuiltInLearner):
        yield learner, saved
        return
    folder = Path(tempfile.gettempdir(), "duopoly-learner")  # within the worker's own folder
    shutil.rmtree(folder, ignore_errors=True)  # what a run that was ended has left
    files = learner.code.files.unpacked_in(folder)
    before, room = _stamps(folder), MOST_BYTES
    yield replace(learner, code=replace(learner.code, files=files)), saved
    for path, (_, size) in sorted(_stamps(folder).items() - before.items(), key=lambda e: e[1][1]):
        parts = Path(os.path.relpath(path, files.working_folder)).parts
        name = "/".join(part for part in parts if part != "..")
        saved[name] = path.read_bytes() if (room := room - size) >= 0 else None
    shutil.rmtree(folder, ignore_errors=True)


def _stamps(folder: Path) -> dict[Path, tuple[int, int]]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in files}


def _run_as_data(plan: RunPlan) -> tuple[str, dict[str, object], dict[str, bytes]]:
    run, use, agent, _ = make_run(plan)
    return run.model_dump_json(), vars(use), agent


def make_run(plan: RunPlan) -> RunReport:
    """Make a run in this process."""
    learner, run = plan.learner, BenchmarkRun(task=plan.task.name, seed=plan.seed)
    task = BenchmarkTask(plan.task, plan.seed, plan.track.budget(plan.task))
    if task.seat is not None:
        seasons, most = plan.track.seasons, most_steps(task.steps)
        task.usage._log = MoveLog(plan.task.market, task.seat, seasons, most)
    refusals = task.usage._refusals = Path(tempfile.gettempdir(), f"refused-{task.usage._key}")
    watching: AbstractContextManager[FileUse] = nullcontext(FileUse())
    if not isinstance(learner, BuiltInLearner):
        refuse_steps_in_forks(task.usage)
        watching = files_used(learner.code.files, learner.code.hashes)
    with watching as use, running(0):
        agent = _learn_and_score(plan, task, run)
    if use.read_shipped:
        run.marks = sorted({*run.marks, "model"})
    if run.problem and refusals.exists():
        run.problem = f"the learner raised InputError: {IN_ANOTHER_PROCESS}"
    refusals.unlink(missing_ok=True)
    if not run.problem:
        _add_earnings(plan, task, run)
    if run.problem:
        return RunReport(run.lost(run.problem), use, {}, {})
    return RunReport(run, use, agent, {})


def _learn_and_score(plan: RunPlan, task: BenchmarkTask, run: BenchmarkRun) -> dict[str, bytes]:
    """Fill in the run, and return the files of its agent."""
    usage, budget, began, culprit = task.usage, task.steps, time.perf_counter(), "the learner"
    try:
        with plan.learner.loaded(plan.seed) as learn:
            try:
                returned = learn(task)
            finally:
                steps = sum(usage.steps.values())
                run.steps, run.marks = -(-steps // len(plan.task.seats)), sorted(usage.extras)
                run.seconds = round(time.perf_counter() - began, 1)
            culprit = "its agent"
            if run.steps > most_steps(budget):
                run.problem = (
                    f"over budget: it took {run.steps:,} steps, where the budget is {budget:,} and "
                    f"at most {most_steps(budget):,} count. Stop earlier, or use smaller rollouts"
                )
            elif returned is None:
                run.problem = "the learner returned None: end it with `return agent`"
            else:
                agents = score_agents(run, plan.task, returned, plan.ceiling)
                if sum(usage.steps.values()) > steps:
                    run.problem = "its agent took steps in the task's market while it was scored"
                elif plan.keeps_agent and run.method == "exact":
                    return _table_files(agents, plan, run)
    except BaseException as error:
        run.problem = f"{culprit} raised {in_words(error)}"
    return {}


def _table_files(agents: list[BatchAgent], plan: RunPlan, run: BenchmarkRun) -> dict[str, bytes]:
    tables = sorted(map(as_table, agents), key=lambda agent: agent.seat)
    if any(agent.table is None for agent in tables):
        run.note = "; ".join(filter(None, (run.note, "its table is too large to keep")))
        return {}
    information = "full" if any(one.information == "full" for one in tables) else "hidden"
    origin = f"{plan.learner.name} on {plan.task.name}, with seed {plan.seed}"
    return agent_files(tables, origin=origin, information=information)


def _add_earnings(plan: RunPlan, task: BenchmarkTask, run: BenchmarkRun) -> None:
    log, rival, online = task.usage._log, plan.task.rival, plan.track.name == ONLINE
    if log and rival and plan.ceiling and run.final is not None and "set_opponent" not in run.marks:
        run.earned, run.curve, run.cut_short, run.missing = earnings(
            log, rival, plan.ceiling, run.final
        )
    elif online:
        run.problem = "it changed the rival, so what it earned against the task's is not known"
    run.score = run.earned if online else run.final
