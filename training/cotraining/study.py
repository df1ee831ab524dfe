"""`cotrain`: settle the plan and the folder, share out the runs, and write what they found."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from agents.trained import BEST, MANIFEST, read_document
from duopoly_env.errors import InputError, warn
from duopoly_env.markets import MarketLike
from training.cotraining.jobs import check_rules, do_runs, read_record
from training.cotraining.plan import StudyPlan, check_continues, make_plan
from training.cotraining.plots import study_figure
from training.cotraining.records import PairResult
from training.cotraining.report import render_report
from training.cotraining.results import CotrainingResults, CrossPlay, agent_folders
from training.cotraining.run import CHECKPOINT, RECORD
from training.cotraining.summary import cross_play, summarise
from training.cotraining.yardsticks import find_yardsticks
from training.files import (
    PathLike,
    claim_folder,
    locked,
    make_folder,
    replacing_set,
    write,
    write_rows,
)
from training.learning import check_memory, equilibrium_is_cheap
from training.plotting import claim_picture, save
from training.workers import Pool

PLAN = "cotraining.json"
_RESULTS, _TABLE, _REPORT = _SUMMARY = "results.json", "runs.csv", "report.html"
_RUN_FILES = (
    *(f"run-*/{name}" for name in (RECORD, CHECKPOINT)),
    *(f"run-*/seat-[01]/{name}" for name in (MANIFEST, BEST)),
)


def cotrain(
    first: Any,
    second: Any,
    *,
    out: PathLike,
    market: MarketLike | None = None,
    information: str | None = None,
    steps: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    equilibrium: bool | None = None,
    plot: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> CotrainingResults:
    """Let two learners learn against each other, and gather the evidence on collusion.

    The folder `out` gets `report.html`, `results.json`, `runs.csv`, and each run's two agents in
    `run-N/seat-0` and `run-N/seat-1`.

    Args:
        first: The learner in seat 0: `q`, `pooled`, `ppo` or `dqn`, with any options, as in
            `q:discount=0,learning_rate=0.1`. Or a rule of your own, which has `act`, `update` and
            `agent`: its class, `file.py` or `file.py:Name`. A file's options follow a colon too.
        second: The learner in seat 1.
        out: The study's folder.
        market: A preset's name, a TOML file or a `Market`. The default is the paper's.
        information: What both may see: "hidden" (the default), "belief" or "full".
        steps: Each learner's moves, unless both converge before. The default is the smaller of the
            built-in learners' defaults, so two rules need it.
        runs: How many pairs learn, each from a seed of its own. The default is 1.
        seed: The same seed gives the same runs, on any number of workers. The default is 0.
        equilibrium: Whether to show the equilibrium under hidden stock beside the pairs. By
            default it is shown only in small markets, where it is quick to solve.
        plot: A PNG, SVG or PDF file for the learning curve and the answers to a cut. One that is
            there is replaced only with `resume` or `overwrite`.
        resume: Go on with the folder's study, with its settings. Only `runs` may change. A run
            with a rule starts again if it had not finished.
        overwrite: Replace a study that is in the folder.
        workers: How many runs go on at once. The default is the number of cores.
        scheduler: The address of a Dask scheduler, on whose workers the runs then take place.
        progress: Whether to show a progress bar.
    """
    out = Path(out).expanduser().absolute()
    saved = read_document(out / PLAN, StudyPlan) if resume and (out / PLAN).exists() else None
    with Pool(workers, scheduler) as pool:
        plan = make_plan((first, second), saved, market, information, steps, seed, runs, pool)
        if saved:
            check_continues(plan, saved)
        if plan.has_rules:
            check_rules(plan, pool)
        with locked(make_folder(out)):
            ours = PLAN, *_SUMMARY, *_RUN_FILES
            resumable = bool(saved) if resume else (out / PLAN).exists()
            claim_folder(out, ours, resumable=resumable, resume=resume, overwrite=overwrite)
            if resume and not saved:
                warn(f"there is no study to resume in {out}, so a new one starts")
            picture = claim_picture(plot, overwrite or bool(saved)) if plot else None
            results = _do_study(plan, saved, out, equilibrium, pool, progress)
    if picture:
        save(study_figure(results), picture)
    return results


def _do_study(
    plan: StudyPlan,
    saved: StudyPlan | None,
    out: Path,
    equilibrium: bool | None,
    pool: Pool,
    shown: bool,
) -> CotrainingResults:
    for warning in plan.warnings():
        warn(warning)
    if not pool.remote:
        check_memory(plan.memory(), at_once=min(pool.size, plan.runs))
    if equilibrium is None:
        equilibrium = equilibrium_is_cheap(plan.market, plan.information)
    yardsticks = find_yardsticks(plan.market, equilibrium, plan.seed)
    if not saved or plan.runs > saved.runs:
        with replacing_set(out, [PLAN, *_SUMMARY, *(() if saved else _RUN_FILES)]) as new:
            write(new / PLAN, plan.model_dump_json(indent=1) + "\n")
    failed, unsaved = do_runs(plan, out, pool, shown)
    if len(failed) == plan.runs:
        raise InputError(f"no run finished. In run 0, {failed[0].problem}")

    lost = {failure.run for failure in failed}
    records = [read_record(plan, out, n) for n in range(plan.runs) if n not in lost]
    runs = [record.run for record in records]
    crossed = cross_play(plan, runs, unsaved, shown) or _earlier_cross_play(out, runs)
    results = summarise(plan, records, *yardsticks, crossed, failed)
    _write_results(out, results)
    return results


def _earlier_cross_play(out: Path, runs: Sequence[PairResult]) -> CrossPlay | None:
    """Agents that were not saved cannot meet again, so a resumed study keeps what they earned."""
    if len(runs) < 2 or not (out / _RESULTS).exists():
        return None
    earlier = read_document(out / _RESULTS, CotrainingResults)
    earned = {run.run: run.cross_play for run in earlier.runs}
    for run in runs:
        run.cross_play = earned.get(run.run)
    return earlier.cross_play


def _write_results(out: Path, results: CotrainingResults) -> None:
    """The files name the agents from the study's folder, so that it can be moved or shared."""
    runs = [run.model_copy() for run in results.runs]
    for run in runs:
        first, second = agent_folders(run.run)
        run.agents = run.agents[0] and first, run.agents[1] and second
    stored = results.model_copy(update={"runs": runs})
    with replacing_set(out, _SUMMARY) as new:
        write(new / _RESULTS, stored.model_dump_json(indent=1) + "\n")
        write_rows(new / _TABLE, stored.rows())
        write(new / _REPORT, render_report(stored))
