"""The folder of a benchmark's results."""

import hashlib
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from agents.trained import read_document
from duopoly_env.errors import InputError
from training.agent_files import write_files
from training.benchmarking.learners import AnyLearner
from training.benchmarking.report import render_report
from training.benchmarking.results import BenchmarkResults, BenchmarkRun
from training.files import claim_folder, make_folder, replacing_set, write, write_rows

RESULTS, _TABLE, _REPORT = _FILES = "results.json", "runs.csv", "report.html"
AGENTS, SAVED = "agents", "saved"
UNFINISHED = "unfinished"


class ResultsFolder:
    """Writes in a folder that the caller has locked.

    Results that are to replace others grow in the subfolder `unfinished`, and take their place only
    when all runs have ended and some count.

    Attributes:
        earlier: The results to go on with, if any.
    """

    def __init__(self, path: Path, learner: AnyLearner, resume: bool, overwrite: bool) -> None:
        self._path = self._place = path
        self.earlier: BenchmarkResults | None = None
        aside, resumable = path / UNFINISHED, (path / RESULTS).exists()
        if claim_folder(path, _FILES, resumable=resumable, resume=resume, overwrite=overwrite):
            self.earlier = read_document(path / RESULTS, BenchmarkResults)
        elif any((path / name).exists() for name in _FILES):
            self._place = aside
        if resume and (aside / RESULTS).exists():
            begun = read_document(aside / RESULTS, BenchmarkResults)
            if learner.has_digest(begun.digests[0]):
                self._place, self.earlier = aside, begun

    @property
    def replaces(self) -> bool:
        """Whether older results are still in the folder."""
        return self._place != self._path

    def keep(self, kind: str, run: BenchmarkRun, files: Mapping[str, bytes]) -> str:
        """Write some files of a run, and return their folder as seen from the results."""
        write_files(self._place / (folder := _folder_of(kind, run)), files)
        return folder

    def save(self, results: BenchmarkResults, finished: bool = False) -> None:
        """Write the results as they stand. The table and the report come when they are finished."""
        if self.replaces and not any(run.score is not None for run in results.runs):
            return
        with replacing_set(make_folder(self._place), _FILES) as new:
            write(new / RESULTS, results.model_dump_json(indent=1) + "\n")
            if finished:
                write_rows(new / _TABLE, results.rows())
                write(new / _REPORT, render_report(results))
        if finished and self.replaces:
            self._replace_the_old(results)

    def _replace_the_old(self, results: BenchmarkResults) -> None:
        folders = [_folder_of(kind, run) for kind in (AGENTS, SAVED) for run in results.runs]
        with replacing_set(self._path, [*_FILES, *_kept_files(self._path)]) as new:
            for name in _FILES:
                shutil.copy(self._place / name, new)
            for folder in folders:
                if (self._place / folder).is_dir():
                    shutil.copytree(self._place / folder, new / folder)
        for name in _FILES:
            (self._place / name).unlink()
        for kind in AGENTS, SAVED:
            shutil.rmtree(self._place / kind, ignore_errors=True)
        if not any(self._place.iterdir()):
            self._place.rmdir()
        self._place = self._path


def _folder_of(kind: str, run: BenchmarkRun) -> str:
    """A user's name for a task may be no name for a folder, or differ from another only in case."""
    name = re.sub(r"[^a-z0-9_-]+", "-", run.task.lower())[:60]
    if name != run.task:
        name += "-" + hashlib.sha256(run.task.encode(errors="replace")).hexdigest()[:6]
    return f"{kind}/{name}/seed-{run.seed}"


def _kept_files(path: Path) -> list[Path]:
    """The agents and the saved files of the results in a folder."""
    try:
        runs = read_document(path / RESULTS, BenchmarkResults).runs
    except InputError:
        return []
    folders = (path / _folder_of(kind, run) for kind in (AGENTS, SAVED) for run in runs)
    return [file.relative_to(path) for folder in folders for file in folder.rglob("*")]
