"""`cotrain`: settle the plan and the folder, share out the runs, and write what they found."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from agents.making import make_batch_agent
from agents.trained import BEST, MANIFEST, read_checkpoint, read_document
from duopoly_env.errors import InputError, warn
from duopoly_env.markets import MarketLike
from training.agent_files import write_files
from training.cotraining import measures
from training.cotraining.plan import StudyPlan, check_continues, make_plan
from training.cotraining.plots import study_figure
from training.cotraining.records import RunRecord
from training.cotraining.report import render_report
from training.cotraining.results import CotrainingResults, agent_folders
from training.cotraining.run import (
    CHECKPOINT,
    MEASURES,
    RECORD,
    PairCheckpoint,
    PairProgress,
    run_pair,
)
from training.cotraining.summary import cross_play, summarise
from training.cotraining.yardsticks import find_yardsticks
from training.files import PathLike, locked, make_folder, replacing_set, write, write_rows
from training.learning import check_memory, equilibrium_is_cheap
from training.plotting import claim_picture, save
from training.workers import Crash, Pool, job_report, run_jobs, send

PLAN = "cotraining.json"
_RESULTS, _TABLE, _REPORT = _SUMMARY = "results.json", "runs.csv", "report.html"
_RUN_FILES = (
    *(f"run-*/{name}" for name in (RECORD, CHECKPOINT)),
    *(f"run-*/seat-[01]/{name}" for name in (MANIFEST, BEST)),
)
_STEPS_A_JOB = 2_000_000  # short runs go to a worker several at a time


def cotrain(
    first: str,
    second: str,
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
            `q:discount=0,learning_rate=0.1`.
        second: The learner in seat 1.
        out: The study's folder.
        market: A preset's name, a TOML file or a `Market`. The default is the paper's.
        information: What both may see: "hidden" (the default), "belief" or "full".
        steps: Each learner's moves, unless both converge before. The default is the smaller of the
            two learners' defaults.
        runs: How many pairs learn, each from a seed of its own. The default is 1.
        seed: The same seed gives the same runs, on any number of workers. The default is 0.
        equilibrium: Whether to show the equilibrium under hidden stock beside the pairs. By
            default it is shown only in small markets, where it is quick to solve.
        plot: A PNG, SVG or PDF file for the learning curve and the answers to a cut. One that is
            there is replaced only with `resume` or `overwrite`.
        resume: Go on with the folder's study, with its settings. Only `runs` may change.
        overwrite: Replace a study that is in the folder.
        workers: How many runs go on at once. The default is the number of cores.
        scheduler: The address of a Dask scheduler, on whose workers the runs then take place.
        progress: Whether to show a progress bar.
    """
    out = Path(out).expanduser().absolute()
    if resume and overwrite:
        raise InputError("choose one of --resume and --overwrite")
    saved = read_document(out / PLAN, StudyPlan) if resume and (out / PLAN).exists() else None
    plan = make_plan((first, second), saved, market, information, steps, seed, runs)
    if saved:
        check_continues(plan, saved)
    with Pool(workers, scheduler) as pool, locked(make_folder(out)):
        if not saved and not overwrite:
            _check_unused(out, resume)
        picture = claim_picture(plot, overwrite or bool(saved)) if plot else None
        for note in plan.warnings():
            warn(note)
        if not pool.remote:
            check_memory(plan.memory(), at_once=min(pool.size, plan.runs))
        if equilibrium is None:
            equilibrium = equilibrium_is_cheap(plan.market, plan.information)
        yardsticks = find_yardsticks(plan.market, equilibrium, plan.seed)
        if not saved or plan.runs > saved.runs:
            with replacing_set(out, [PLAN, *_SUMMARY, *(() if saved else _RUN_FILES)]) as new:
                write(new / PLAN, plan.model_dump_json(indent=1) + "\n")
        _do_runs(plan, out, pool, progress)

        records = [_read_record(plan, out, number) for number in range(plan.runs)]
        crossed = cross_play(plan, [record.run for record in records], progress)
        results = summarise(plan, records, *yardsticks, crossed)
        _write_results(out, results)
    if picture:
        save(study_figure(results), picture)
    return results


def _write_results(out: Path, results: CotrainingResults) -> None:
    """The files name the agents from the study's folder, so that it can be moved or shared."""
    runs = [run.model_copy(update={"agents": agent_folders(run.run)}) for run in results.runs]
    stored = results.model_copy(update={"runs": runs})
    with replacing_set(out, _SUMMARY) as new:
        write(new / _RESULTS, stored.model_dump_json(indent=1) + "\n")
        write_rows(new / _TABLE, stored.rows())
        write(new / _REPORT, render_report(stored))


def _check_unused(out: Path, resume: bool) -> None:
    held = next((path for name in (PLAN, *_SUMMARY, *_RUN_FILES) for path in out.glob(name)), None)
    if held:
        go_on = "Go on with --resume, start" if held.name == PLAN else "Start"
        raise InputError(
            f"{out} is in use: it holds {held.relative_to(out)}. {go_on} again with --overwrite, "
            "or choose another folder"
        )
    if resume:
        warn(f"there is no study to resume in {out}, so a new one starts")


def _folder(out: Path, number: int) -> Path:
    return out / f"run-{number}"


def _do_runs(plan: StudyPlan, out: Path, pool: Pool, shown: bool) -> None:
    """Do the runs that have no record yet. Only this process writes, so workers need no disk."""
    waiting = [n for n in range(plan.runs) if not (_folder(out, n) / RECORD).exists()]
    size = max(min(_STEPS_A_JOB // plan.steps, len(waiting) // (4 * max(pool.size, 1))), 1)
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

    def stop(job: int, crash: Crash) -> None:
        number = next((n for n in chunks[job] if n not in finished), chunks[job][-1])
        raise InputError(f"run {number} {crash.reason}: go on with --resume")

    jobs, sizes = _jobs(plan, out, chunks), [len(chunk) for chunk in chunks]
    run_jobs(pool, jobs, "Learning", shown, sizes=sizes, on_crash=stop, on_message=receive)


def _jobs(plan: StudyPlan, out: Path, chunks: Sequence[Sequence[int]]) -> Iterator[partial[None]]:
    for chunk in chunks:
        yield partial(_run_all, plan, {n: _read_checkpoint(_folder(out, n)) for n in chunk})


def _run_all(plan: StudyPlan, checkpoints: Mapping[int, PairCheckpoint | None]) -> None:
    report = job_report()

    def run(done: int, number: int) -> None:
        run_pair(
            plan,
            number,
            checkpoints[number],
            save=lambda files: send((number, files)),
            report=lambda share: report(done + share),
        )

    for done, number in enumerate(checkpoints):
        run(done, number)


def _read_checkpoint(folder: Path) -> PairCheckpoint | None:
    if not (path := folder / CHECKPOINT).exists():
        return None
    try:
        return PairCheckpoint(*read_checkpoint(path, PairProgress))
    except InputError as error:
        raise _with_mend(error, path) from None


def _read_record(plan: StudyPlan, out: Path, number: int) -> RunRecord:
    folder = _folder(out, number)
    try:
        record = read_document(folder / RECORD, RunRecord)
    except InputError as error:
        raise _with_mend(error, folder / RECORD) from None
    first, second = agent_folders(number)
    record.run.agents = str(out / first), str(out / second)
    if record.answers[0].prices is None:  # the run is from a release before 0.4.0
        agents = [
            make_batch_agent(out / own, plan.market, s) for s, own in enumerate((first, second))
        ]
        again = measures.answers(agents, plan.seed_of(number, MEASURES))
        for answer, new in zip(record.answers, again, strict=True):
            answer.prices = new.prices
    return record


def _with_mend(error: InputError, path: Path) -> InputError:
    return InputError(f"{error}. If you delete {path.name}, --resume does that run again")
