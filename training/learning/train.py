"""`train`: settle the settings and folders, and run each seed here or in workers."""

import statistics
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from agents.trained import BEST, LAST, MANIFEST, Manifest, read_manifest
from duopoly_env.errors import InputError, require_extra, whole_number
from duopoly_env.markets import load_market, read_toml
from training.evaluation import interval
from training.files import PathLike, locked, make_folder, write
from training.learning.results import Run, TrainingResults
from training.learning.settings import Settings
from training.progress import Report, progress_bar
from training.workers import AgentFiles, Crash, Pool, pack_spec, read_files, write_files

_SUMMARY = "summary.json"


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
    **settings: Any,
) -> TrainingResults:
    """Train an agent, and save it in the folder `out`, which is then an agent spec.

    Args:
        opponent: A spec; "self"; a mapping from specs to weights, for a mix that is drawn anew
            each season; or a list: an even mix in a duopoly, and else one for each other seat.
        config: A TOML file of settings. Keywords take precedence.
        seeds: Run this many seeds, from `seed` up, in `out/seed-0`, `out/seed-1`, and so on.
        resume: Go on from the folder's checkpoint, with its settings. Only `steps` may change.
        overwrite: Replace a run that is in the folder.
        workers: How many seeds run at once. The default is the number of cores.
        scheduler: The address of a Dask scheduler, on whose workers the seeds then run.
        progress: Whether to show a progress bar.
        **settings: `market`, `seat`, `information`, `algorithm`, `warm_start`, `seed`, `steps`,
            `envs`, `rollout`, `batch_size`, `learning_rate`, `epochs`, `entropy`, `gae_lambda`
            and `width`, as docs/training.md describes them.
    """
    require_extra("train", "Training")
    out, given = Path(out).expanduser(), _given({"opponent": opponent, **settings}, config)
    if resume and overwrite:
        raise InputError("choose one of --resume and --overwrite")
    manifests = _plan(out, given, seeds, resume)
    if not (resume or overwrite) and (holding := _holding_results(out)):
        raise InputError(
            f"{out} is in use: it holds {holding}. Go on with --resume, start again with "
            "--overwrite, or choose another folder"
        )
    with locked(make_folder(out)):
        if out in manifests and not scheduler:
            with progress_bar("Training", manifests[out].settings["steps"], progress) as report:
                runs = [_train_one(out, manifests[out], resume, report)]
        else:
            runs = _train_many(manifests, resume, workers, scheduler, progress)
        results = _summarise(list(manifests), runs)
        if out not in manifests:
            write(out / _SUMMARY, results.model_dump_json(indent=1) + "\n")
    return results


def _given(keywords: Mapping[str, Any], config: PathLike | None) -> dict[str, Any]:
    """The file's settings, with its paths seen from its own folder, and then the keywords."""
    given: dict[str, Any] = {}
    if config is not None:
        path = Path(config).expanduser()
        given = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
        market = given.pop("market", None)
        try:
            anchored = Settings(**given).anchored(path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        given = {key: getattr(anchored, key) for key in given}
        if market is not None:
            beside = path.parent / str(market)
            given["market"] = beside if beside.is_file() else market
    return given | {key: value for key, value in keywords.items() if value is not None}


def _plan(
    out: Path, given: dict[str, Any], seeds: int | None, resume: bool
) -> dict[Path, Manifest]:
    """Each seed's folder, and the manifest that it is to have."""
    saved = _saved_plan(out) if resume else None
    name = given.pop("market", None)
    market = saved.market if saved and name is None else load_market(name or "default")
    settings = Settings(**(saved.settings if saved else {}) | given).anchored(Path())
    if saved:
        before = Settings(**saved.settings)
        changed = [
            key for key, value in settings if key != "steps" and value != getattr(before, key)
        ]
        if changed := changed + ["market"] * (market != saved.market):
            raise InputError(f"--resume keeps the run's settings, so {changed[0]} cannot change")
        seeds = seeds or len(list(out.glob("seed-*"))) or None

    from training.learning.run import make_manifest  # loads PyTorch, so after the quick checks

    label = str(name) if isinstance(name, str | Path) else "default" if name is None else "MARKET"
    folders = {out: settings}
    if seeds is not None and whole_number("seeds", seeds, 1, 1000) > 1:
        numbers = range(settings.seed, settings.seed + seeds)
        folders = {out / f"seed-{seed}": settings.replace(seed=seed) for seed in numbers}
    return {folder: make_manifest(own, market, label) for folder, own in folders.items()}


def _saved_plan(out: Path) -> Manifest:
    found = [
        read_manifest(path.parent)
        for path in (*out.glob(MANIFEST), *out.glob(f"seed-*/{MANIFEST}"))
    ]
    if not found:
        raise InputError(f"there is no run to resume in {out}: leave out --resume")
    return min(found, key=lambda manifest: manifest.settings["seed"])


def _holding_results(out: Path) -> str | None:
    """The name of a file in the folder that a new run would replace."""
    names = MANIFEST, "result.json", "curve.png", _SUMMARY, f"seed-*/{MANIFEST}"
    return next((str(path.relative_to(out)) for name in names for path in out.glob(name)), None)


def _train_one(
    folder: Path,
    manifest: Manifest,
    resume: bool,
    report: Report = lambda done, remark: None,
    moved: Mapping[str, str] | None = None,
) -> Run:
    from training.learning.run import run_training

    settings = Settings(**manifest.settings).with_specs(moved or {})
    return run_training(folder, manifest, settings, resume and (folder / MANIFEST).exists(), report)


def _train_elsewhere(
    manifest: Manifest, checkpoint: dict[str, bytes], parcels: dict[str, AgentFiles]
) -> tuple[Run, dict[str, bytes]]:
    """Train on a machine that has none of the user's files, and return the folder's contents."""
    with tempfile.TemporaryDirectory() as name:
        folder = make_folder(Path(name, "run"))
        write_files(folder, checkpoint)
        moved = {spec: p.unpack(Path(name, str(i))) for i, (spec, p) in enumerate(parcels.items())}
        return _train_one(folder, manifest, True, moved=moved), read_files(folder, "**/*")


def _train_many(
    manifests: dict[Path, Manifest],
    resume: bool,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> list[Run]:
    folders, jobs = [make_folder(folder) for folder in manifests], []
    for folder, manifest in manifests.items():
        job: partial[Any] = partial(_train_one, folder.absolute(), manifest, resume)
        if scheduler:
            parcels = {spec: pack_spec(spec) for spec in Settings(**manifest.settings).specs}
            checkpoint = read_files(folder, MANIFEST, BEST, LAST) if resume else {}
            job = partial(_train_elsewhere, manifest, checkpoint, parcels)
        jobs.append(job)
    runs: dict[int, Run] = {}
    with Pool(workers, scheduler) as pool, progress_bar("Training", len(jobs), progress) as report:
        for index, result in pool.run(jobs):
            if isinstance(result, Crash):
                raise InputError(
                    f"the run in {folders[index]} {result.reason}: go on with --resume"
                )
            if scheduler:
                result, files = result
                write_files(folders[index], files)
            runs[index] = result
            report(len(runs), f"seed {result.seed}: {result.best}")
    return [runs[index] for index in range(len(jobs))]


def _summarise(folders: list[Path], runs: list[Run]) -> TrainingResults:
    profits = [run.best.profit for run in runs]
    mean, several = statistics.fmean(profits), len(runs) > 1
    return TrainingResults(
        folders=[str(folder) for folder in folders],
        runs=runs,
        profit=mean,
        median=statistics.median(profits),
        std=statistics.stdev(profits) if several else None,
        interval=interval(mean, profits) if several else None,
    )
