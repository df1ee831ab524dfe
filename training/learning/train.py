"""`train`: plan the runs, make them here or in workers, and sum them up."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from agents.trained import LAST
from duopoly_env.baselines import Equilibrium
from duopoly_env.errors import InputError, warn
from training.files import PathLike, claim_folder, locked, make_folder, recover, write
from training.learning.checkpoints import TrainingCheckpoint
from training.learning.dependencies import Dependencies
from training.learning.evaluator import equilibrium_is_cheap
from training.learning.folders import SUMMARY, Output, old_files
from training.learning.jobs import check_workers, run_in_workers
from training.learning.learner import LearnerSetup
from training.learning.paths import as_stored
from training.learning.plan import TrainingPlan, make_plan
from training.learning.registry import check_task
from training.learning.results import TrainingResults, TrainingRun
from training.learning.run import RunOrder, Training
from training.progress import progress_bar
from training.workers import Pool


def train(
    opponent: Any = None,
    *,
    out: PathLike,
    config: PathLike | None = None,
    seeds: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    equilibrium: bool | None = None,
    **settings: Any,
) -> TrainingResults:
    """Train an agent, and save it in the folder `out`, which is then an agent spec.

    Args:
        opponent: An agent in any form that `agents.make` takes, or "self". A mapping from these to
            weights, or a list of such pairs, is a mix, which is drawn anew each season. A list of
            agents is an even mix in a duopoly, and otherwise has one agent for each other seat.
            The default is "uk".
        out: The run's folder.
        config: A TOML file of settings. Keywords take precedence.
        seeds: Run this many seeds, from `seed` up, in `out/seed-0`, `out/seed-1`, and so on.
        resume: Go on from the folder's checkpoint, with its settings. Only `steps` may change. A
            run does not store code, so pass again any agent that was a function, class or object.
        overwrite: Replace the runs that are in the folder.
        workers: How many seeds run at once. The default is the number of cores.
        scheduler: The address of a Dask scheduler, on whose workers the seeds then run.
        progress: Whether to show progress, and the time that is left.
        equilibrium: Whether self-play shows its NashConv beside that of the equilibrium under
            hidden stock. By default it does if that takes only seconds to solve.
        **settings: `market`, `seat`, `information`, `algorithm`, `warm_start`, `seed`, `steps` and
            the learner's own options, as docs/training.md describes them.

    Raises:
        InputError: If a setting is wrong, the folder is in use, the run would not fit in memory,
            or something that a resumed run depends on has changed.
    """
    recover(out := Path(out).expanduser())
    plan = make_plan(out, {"opponent": opponent, **settings}, config, seeds, resume)
    claim = partial(claim_folder, out, resumable=True, resume=resume, overwrite=overwrite)
    claim(old_files(out, plan.runs))
    here = out in plan.runs and not scheduler
    if not scheduler:
        check_task(plan.settings.options, _task(plan))
    with nullcontext() if here else Pool(workers, scheduler) as pool:
        if pool is not None:
            check_workers(pool, plan.settings.options, _task(plan), len(plan.runs))
        dependencies = Dependencies(plan, pool)
        dependencies.check_unchanged()
        _warn_if_too_short(plan)
        reference = _equilibrium_nash_conv(plan, equilibrium)
        with locked(make_folder(out)):
            claim(old_files(out, plan.runs))  # another command may have ended meanwhile
            runs = _make_runs(out, plan, dependencies, pool, reference, progress)
            results = TrainingResults.of(list(plan.runs), runs)
            if out not in plan.runs:
                stored = results.model_copy(update={"folders": [f.name for f in plan.runs]})
                write(out / SUMMARY, stored.model_dump_json(indent=1) + "\n")
    return results


def _make_runs(
    out: Path,
    plan: TrainingPlan,
    dependencies: Dependencies,
    pool: Pool | None,
    reference: float | None,
    progress: bool,
) -> list[TrainingRun]:
    agents = dependencies.for_workers(pool.remote, out) if pool else dependencies.for_this_process()

    overwrites = not plan.saved and any(old_files(out, plan.runs))

    # Before the first save, which may replace an agent that a run names.
    entries = {f: as_stored(plan.entries(f) | dependencies.entries(f), f) for f in plan.runs}

    def order_for(folder: Path) -> RunOrder:
        checkpoint = TrainingCheckpoint.read(folder / LAST) if folder in plan.saved else None
        return RunOrder(
            plan.runs[folder],
            plan.market,
            agents,
            entries[folder],
            checkpoint,
            overwrites,
            reference,
        )

    output, done = Output(out, plan.runs, resume=bool(plan.saved)), _steps_done(plan)
    steps = plan.settings.options.steps
    if pool is not None:
        return run_in_workers(done, order_for, pool, output, steps, progress)
    with progress_bar("Training", steps, progress, start=done[out]) as report:
        return [Training(order_for(out), partial(output.save, out), report).run(out)]


def _warn_if_too_short(plan: TrainingPlan) -> None:
    """A learning rate has fallen to nothing, or nearly, by the last update."""
    settings, options = plan.settings, plan.settings.options
    if not plan.saved and options.steps <= (wait := options.steps_an_update(_task(plan))):
        warn(
            f"{settings.algorithm} learns once in {wait:,} steps, so in {options.steps:,} it "
            "learns next to nothing: raise steps, or lower envs"
        )


def _equilibrium_nash_conv(plan: TrainingPlan, wanted: bool | None) -> float | None:
    settings = plan.settings
    if wanted and not settings.self_share:
        raise InputError("the equilibrium is shown beside self-play: add --opponent self")
    if wanted is None:
        wanted = settings.self_share > 0 and equilibrium_is_cheap(plan.market, settings.information)
    return Equilibrium(plan.market).certificate.nash_conv if wanted else None


def _task(plan: TrainingPlan) -> LearnerSetup:
    """The learner's task, as far as it is known before any agent is loaded."""
    settings = plan.settings
    return LearnerSetup(
        plan.market, settings.seats(plan.market), settings.information, settings.seed
    )


def _steps_done(plan: TrainingPlan) -> dict[Path, int]:
    """Reading every checkpoint also finds a damaged one before any work is done."""
    begun = {folder: TrainingCheckpoint.read(folder / LAST).progress.steps for folder in plan.saved}
    return {folder: min(begun.get(folder, 0), plan.settings.options.steps) for folder in plan.runs}
