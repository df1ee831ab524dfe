"""Make a plan's runs: in this process, or each in a worker that sends its files back."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from duopoly_env.errors import InputError, require_extra
from training.agent_files import read_files
from training.learning.folders import LOGS, Output
from training.learning.learner import LearnerSetup, Options
from training.learning.registry import check_task
from training.learning.results import TrainingRun
from training.learning.run import RunOrder, Training
from training.workers import Crash, Pool, job_report, run_jobs, send


def check_workers(pool: Pool, options: Options, task: LearnerSetup, runs: int) -> None:
    """Refuse runs that the workers cannot make, before anything is sent to them or written."""
    if not pool.remote:
        check_task(options, task, at_once=min(pool.size, runs))
        return
    for _, result in pool.run([partial(_try_to_build, options, task)]):
        if isinstance(result, Crash):
            raise InputError(f"a worker of the cluster {result.reason} while it set up the learner")


def _try_to_build(options: Options, task: LearnerSetup) -> None:
    """Only a worker knows its machine's memory and packages."""
    if options.extra:
        require_extra(options.extra, "Training on the cluster's workers")
    check_task(options, task)
    options.build(task)


def run_in_workers(
    done: Mapping[Path, int],
    order_for: Callable[[Path], RunOrder],
    pool: Pool,
    output: Output,
    steps: int,
    shown: bool,
) -> list[TrainingRun]:
    """The runs for these folders. Only this process writes, so a worker needs no shared disk.

    Args:
        done: For each folder, the steps that its run has made so far.
        order_for: Gives a folder's order, in which the agents are `AgentFiles`.
        pool: The workers.
        output: Where the runs' files go.
        steps: Those that each run is to reach.
        shown: Whether to show a progress bar.
    """
    folders = list(done)

    def stop(index: int, crash: Crash) -> None:
        raise InputError(f"the run in {folders[index]} {crash.reason}: go on with --resume")

    return run_jobs(
        pool,
        (partial(_run_and_send, order_for(folder), folder.name) for folder in folders),
        "Training",
        shown,
        sizes=[steps] * len(folders),
        begun=list(done.values()),
        on_crash=stop,
        on_message=lambda index, files: output.save(folders[index], files),
    )


def _run_and_send(order: RunOrder, name: str) -> TrainingRun:
    tell = job_report()

    def report(done: float, remark: str = "") -> None:
        tell(done, f"{name}: {remark}")

    def save(files: dict[str, bytes]) -> None:
        send(files | read_files(Path(logs), LOGS))

    agents = {text: files.unpack() for text, files in order.agents.items()}
    with tempfile.TemporaryDirectory() as logs:
        return Training(replace(order, agents=agents), save, report).run(Path(logs))
