"""Share a study's runs among workers, and keep their files. Only this process touches the disk."""

import pickle
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from agents.making import make_batch_agent
from agents.trained import read_checkpoint, read_document
from duopoly_env.agent import BatchAgent
from duopoly_env.errors import AgentError, InputError
from training.agent_files import write_files
from training.cotraining import measures
from training.cotraining.plan import StudyPlan
from training.cotraining.records import RunRecord
from training.cotraining.results import FailedRun, agent_folders
from training.cotraining.run import (
    CHECKPOINT,
    MEASURES,
    RECORD,
    PairCheckpoint,
    PairProgress,
    run_pair,
)
from training.learning import RuleCode
from training.workers import Crash, Pool, job_report, run_jobs, send

Unsaved = dict[tuple[int, int], BatchAgent]
"""By run and seat, the rules' agents that no folder holds."""

_STEPS_A_JOB = 2_000_000  # short runs go to a worker several at a time


def check_rules(plan: StudyPlan, pool: Pool) -> None:
    """Refuse a rule that cannot be loaded, before any old study is replaced."""
    rules = [learner.rule for learner in plan.learners if learner.rule]
    for index, result, *_ in pool.run_recorded(partial(_load, rule) for rule in rules):
        if isinstance(result, Crash):
            raise InputError(f"{rules[index].name} {result.reason} while loading")


def _load(rule: RuleCode) -> None:
    with rule.loaded(0):
        pass


def do_runs(plan: StudyPlan, out: Path, pool: Pool, shown: bool) -> tuple[list[FailedRun], Unsaved]:
    """Do the runs that have no record yet. A rule that fails loses its own run and no other."""
    waiting = [n for n in range(plan.runs) if not (_folder(out, n) / RECORD).exists()]
    size = max(min(_STEPS_A_JOB // plan.steps, len(waiting) // (4 * max(pool.size, 1))), 1)
    size = 1 if plan.has_rules else size
    chunks = [waiting[start : start + size] for start in range(0, len(waiting), size)]
    finished = set[int]()

    def receive(job: int, message: tuple[int, dict[str, bytes]]) -> None:
        number, files = message
        if number in finished:  # a cluster repeats all of a job whose worker it has lost
            return
        write_files(folder := _folder(out, number), files)
        if RECORD in files:
            (folder / CHECKPOINT).unlink(missing_ok=True)
            finished.add(number)

    def lose(job: int, crash: Crash) -> str:
        if plan.has_rules:
            return f"the process {crash.reason}"
        number = next((n for n in chunks[job] if n not in finished), chunks[job][-1])
        raise InputError(f"run {number} {crash.reason}: go on with --resume")

    jobs = (
        partial(_run_rules, plan, chunk[0])
        if plan.has_rules
        else partial(_run_all, plan, {n: _read_checkpoint(_folder(out, n)) for n in chunk})
        for chunk in chunks
    )
    sizes, failed, unsaved = [len(chunk) for chunk in chunks], [], Unsaved()
    ends = run_jobs(pool, jobs, "Learning", shown, sizes=sizes, on_crash=lose, on_message=receive)
    for (number, *_), end in zip(chunks, ends, strict=True):
        if isinstance(end, str) and number not in finished:
            failed.append(FailedRun(run=number, problem=end))
        elif isinstance(end, bytes):
            unsaved |= {(number, agent.seat): agent for agent in pickle.loads(end)}
    return failed, unsaved


def _run_all(plan: StudyPlan, checkpoints: Mapping[int, PairCheckpoint | None]) -> None:
    for done, (number, checkpoint) in enumerate(checkpoints.items()):
        _run(plan, number, checkpoint, done)


def _run_rules(plan: StudyPlan, number: int) -> str | bytes | None:
    """Why the run failed, or else its unsaved agents, if they can be copied to another process."""
    try:
        unsaved = _run(plan, number, None, 0)
    except AgentError as error:
        rule = f"{plan.learners[error.seat].spec} in seat {error.seat}"
        return f"the agent of {rule} {error.reason} ({error.situation})"
    except InputError as error:
        return str(error)
    with suppress(Exception):
        return pickle.dumps(unsaved)
    return None


def _run(
    plan: StudyPlan, number: int, checkpoint: PairCheckpoint | None, done: int
) -> list[BatchAgent]:
    report = job_report()
    return run_pair(
        plan,
        number,
        checkpoint,
        save=lambda files: send((number, files)),
        report=lambda share: report(done + share),
    )


def read_record(plan: StudyPlan, out: Path, number: int) -> RunRecord:
    """A finished run, with the absolute paths of its saved agents."""
    try:
        record = read_document(path := _folder(out, number) / RECORD, RunRecord)
    except InputError as error:
        raise _with_mend(error, path) from None
    first, second = (
        "" if seat in record.unsaved else str(out / folder)
        for seat, folder in enumerate(agent_folders(number))
    )
    record.run.agents = first, second
    if record.answers[0].prices is None:  # the run is from a release before 0.4.0
        agents = [make_batch_agent(Path(record.run.agents[s]), plan.market, s) for s in range(2)]
        again = measures.answers(agents, plan.seed_of(number, MEASURES))
        for answer, new in zip(record.answers, again, strict=True):
            answer.prices = new.prices
    return record


def _read_checkpoint(folder: Path) -> PairCheckpoint | None:
    if not (path := folder / CHECKPOINT).exists():
        return None
    try:
        return PairCheckpoint(*read_checkpoint(path, PairProgress))
    except InputError as error:
        raise _with_mend(error, path) from None


def _folder(out: Path, number: int) -> Path:
    return out / f"run-{number}"


def _with_mend(error: InputError, path: Path) -> InputError:
    return InputError(f"{error}. If you delete {path.name}, --resume does that run again")
