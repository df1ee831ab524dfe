"""One run, in a process of its own: learn, count the steps, and score what was learnt."""

import time
from collections.abc import Callable
from functools import cache
from statistics import fmean
from typing import Any

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent, NamedSpec, is_mix
from duopoly_env.baselines import (
    Equilibrium,
    Fixed,
    FullKnowledge,
    PartialKnowledge,
    Random,
    Response,
    Undercut,
    UnknownStrategy,
    parse_agent,
)
from duopoly_env.errors import AgentError, InputError
from training.benchmarking.interface import BenchmarkTask, refuse_steps_in_forks
from training.benchmarking.learners import AnyLearner, BuiltInLearner
from training.benchmarking.results import BenchmarkRun
from training.benchmarking.tasks import Track, market_of, most_steps, rival_of
from training.evaluation import ceiling, expected_profit
from training.workers import OwnProcess, in_words, loading, send

_KNOW_THE_MODEL = Equilibrium, FullKnowledge, PartialKnowledge, Response, UnknownStrategy
_RULES_OF_THUMB = Fixed, Random, Undercut


def run_job(learner: AnyLearner, track: Track, task: str, seed: int) -> None:
    """A job: make one run, and send its record."""
    _ceiling_of(task)  # here, so that the worker's later runs inherit it and the compiled code
    try:
        run = BenchmarkRun.model_validate_json(_apart(_run, learner, track, task, seed))
    except AgentError as error:
        run = BenchmarkRun(task=task, seed=seed, problem=f"the learner {error.reason}")
    send(run)


def check_job(learner: AnyLearner, track: Track, tasks: list[str]) -> str:
    """A job: why the learner cannot make any run, if that is so."""
    try:
        return _apart(_check, learner, track, tasks)
    except AgentError as error:
        return f"{learner.name} {error.reason} while loading"


def _apart(function: Callable[..., str], *arguments: Any) -> str:
    """Nothing that a learner leaves in its process then reaches another run."""
    process = OwnProcess(0)
    try:
        return process.call(function, *arguments)
    finally:
        process.close()


def _check(learner: AnyLearner, track: Track, tasks: list[str]) -> str:
    refusals = []
    for task in tasks:
        try:
            with loading(0), learner.loaded(0):
                if isinstance(learner, BuiltInLearner):
                    learner.plan(BenchmarkTask(task, 0, track.budget(task)))
            return ""
        except InputError as error:
            refusals.append(str(error))
    return refusals[0]


def _run(learner: AnyLearner, track: Track, name: str, seed: int) -> str:
    task, began = BenchmarkTask(name, seed, track.budget(name)), time.perf_counter()
    run, usage, seats = BenchmarkRun(task=name, seed=seed), task.usage, _seats(task)
    budget, culprit = task.steps, "the learner"
    refuse_steps_in_forks(usage)
    try:
        with loading(0), learner.loaded(seed) as learn:
            try:
                returned = learn(task)
            finally:
                run.steps = -(-sum(usage.steps.values()) // len(seats))
                run.marks, run.seconds = sorted(usage.extras), round(time.perf_counter() - began, 1)
            culprit = "its agent"
            if run.steps > most_steps(budget):
                run.problem = (
                    f"over budget: it took {run.steps:,} steps, where the budget is {budget:,} and "
                    f"at most {most_steps(budget):,} count. Stop earlier, or use smaller rollouts"
                )
            elif returned is None:
                run.problem = "the learner returned None: end it with `return agent`"
            else:
                _score(run, returned, seats)
    except BaseException as error:
        run.problem = f"{culprit} raised {in_words(error)}"
    return run.model_dump_json()


def _seats(task: BenchmarkTask) -> tuple[int, ...]:
    return (0, 1) if task.seat is None else (task.seat,)


def _score(run: BenchmarkRun, returned: Any, seats: tuple[int, ...]) -> None:
    """Enter the mean over its seats of the agent's share of the ceiling."""
    market, rival = market_of(run.task), rival_of(run.task)
    is_pair = isinstance(returned, list | tuple) and len(returned) == 2 and not is_mix(returned)
    given = returned if is_pair and rival is None else [returned, returned]
    agents = [make_batch_agent(given[seat], market, seat) for seat in seats]
    marks = (_marks(given[agent.seat], agent) for agent in agents)
    run.marks = sorted(set(run.marks).union(*marks))
    shares, errors, gains, exact = [], [], [], True
    for agent, other in zip(agents, agents[::-1] if rival is None else [rival], strict=True):
        best = ceiling(other, met_by=agent) if rival is None else _ceiling_of(run.task)
        if not best:
            run.problem = "there is no ceiling against its agent, which must be memoryless"
            return
        own = expected_profit(agent, [other], None, run.seed, best)
        shares.append(own.profit / best)
        errors.append(own.stderr / best)
        gains.append(best - own.profit)
        exact &= own.method == "exact"
    run.score, run.stderr = fmean(shares), fmean(errors)
    run.method = "exact" if exact else "simulated"
    run.nash_conv = max(sum(gains), 0.0) if rival is None and exact else None


def _marks(given: Any, agent: BatchAgent) -> set[str]:
    """What the agent sees or knows that a real firm's would not."""
    marks = {agent.information} - {"hidden"}
    ours = isinstance(given, str) and isinstance(parse_agent(given), NamedSpec)
    if isinstance(agent, _KNOW_THE_MODEL) or (ours and not isinstance(agent, _RULES_OF_THUMB)):
        marks.add("model")
    for member in getattr(agent, "members", ()):
        marks |= _marks(None, member)
    return marks


@cache
def _ceiling_of(task: str) -> float | None:
    rival = rival_of(task)
    return None if rival is None else ceiling(rival)
