"""Read a class's folder, in which each file or sub-folder is one entrant."""

import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from agents.trained import MANIFEST
from duopoly_env.agent import FileSpec, SavedSpec
from duopoly_env.errors import InputError, warn
from training.agent_files import files_in, is_litter
from training.tournaments.entries.course_sites import restore_names, split_prefix, unzip
from training.tournaments.entries.main_file import Source, find_main_file, is_python
from training.tournaments.results import JOURNAL, MATCHES, RESULTS

_MOST_ARCHIVES = 3  # one inside another
_MENDS = {
    ".ipynb": "export the notebook as a Python script",
    ".txt": "if it is Python, give it a name that ends in .py",
    **dict.fromkeys((".rar", ".7z", ".gz", ".tgz", ".tar"), "unpack it, or hand in a zip file"),
}


class Submission(NamedTuple):
    """One entry in a class's folder.

    Attributes:
        name: Its name there.
        spec: Its agent, or None if there is a `problem`.
        folder: The folder that is all its own, if it has one.
        problem: Why it has no agent, and the mend.
    """

    label: str
    name: str
    spec: FileSpec | SavedSpec | None = None
    folder: Path | None = None
    problem: str = ""

    @property
    def notes(self) -> Sequence[str]:
        """What its author should know of how it was read."""
        return ()


def read_class(
    folder: Path, scratch: Path, out: Path | None = None, others: Collection[Path] = ()
) -> list[Submission]:
    """The submissions, in the order of their names. None of their code runs.

    Args:
        folder: The class's folder, or a zip file of it.
        scratch: An empty folder in which to unpack archives. The class's folder is not changed.
        out: The folder of the results, which may lie inside the class's.
        others: Files that are no entrants, such as the market's.
    """
    if folder.is_file() and _is_zip(folder):
        unzip(folder, scratch / "class")
        folder = scratch / "class"
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}: give the one that holds the submissions")
    groups = _by_student(_entries(folder.resolve(), out and out.resolve(), others))
    submissions = []
    for number, (label, (name, paths)) in enumerate(zip(_labels(groups), groups, strict=True)):
        try:
            submissions.append(Submission(label, name, *_agent_in(paths, scratch / str(number))))
        except InputError as error:
            submissions.append(Submission(label, name, problem=str(error)))
        except OSError as error:
            problem = f"cannot be read ({error.strerror}): copy it to the class's folder again"
            submissions.append(Submission(label, name, problem=problem))
    return submissions


def _entries(folder: Path, out: Path | None, others: Collection[Path]) -> list[Path]:
    """The folder's files and sub-folders, but for litter, results and loose helpers."""
    if out == folder:
        raise InputError(f"give the results a folder of their own, such as {folder / 'results'}")
    skipped = {out, folder / "index.html", *(path.resolve() for path in others)}  # Brightspace's
    paths = [path for path in sorted(folder.iterdir()) if not is_litter(path)]
    paths = [path for path in paths if path not in skipped and not _holds_only_results(path, out)]
    if out and (around := [path for path in paths if path in out.parents]):
        raise InputError(
            f"{out} lies inside the submission {around[0].name}: choose another folder"
        )
    loose = [Source(path) for path in paths if is_python(path) and path.is_file()]
    helpers = [p for p in paths if any(s.uses(p) for s in loose) and not _has_an_agent(p)]
    if helpers:
        names = ", ".join(path.name for path in helpers)
        warn(f"not entered, since other files in {folder.name} use them: {names}")
    return [path for path in paths if path not in helpers]


def _holds_only_results(path: Path, out: Path | None) -> bool:
    """Whether this is a tournament's folder, or one that holds nothing but such folders."""
    if not path.is_dir() or not os.access(path, os.R_OK | os.X_OK):
        return False
    if any(map(is_python, files_in(path))):
        return False
    finished = (path / RESULTS).exists() and (path / MATCHES).exists()
    if finished or (path / JOURNAL).is_dir() or (out and (path == out or path in out.parents)):
        return True
    inside = [entry for entry in path.iterdir() if not is_litter(entry)]
    return bool(inside) and all(not e.is_symlink() and _holds_only_results(e, out) for e in inside)


def _has_an_agent(path: Path) -> bool:
    sources = map(Source, filter(is_python, files_in(path) if path.is_dir() else [path]))
    return any(s.defines_agent or s.binds_agent or s.takes_view for s in sources)


def _by_student(paths: Sequence[Path]) -> list[tuple[str, list[Path]]]:
    """Each entry's name and path. Files that a course site marked as one student's are one."""
    groups: dict[str | Path, list[Path]] = defaultdict(list)
    for path in paths:
        parts = split_prefix(path.name) if path.is_file() else None
        groups[parts[0] if parts else path].append(path)
    return [(str(key) if own[1:] else own[0].name, own) for key, own in groups.items()]


def _labels(groups: Sequence[tuple[str, list[Path]]]) -> list[str]:
    """The names, with a file's ending only where two entries would otherwise share a label."""
    full = [_readable(name) for name, _ in groups]
    short = [
        _readable(paths[0].stem) if len(paths) == 1 and not paths[0].is_dir() else name
        for name, (_, paths) in zip(full, groups, strict=True)
    ]
    counts, labels = Counter(short), list[str]()
    for name, stem in zip(full, short, strict=True):
        labels.append(unused_label(stem if counts[stem] == 1 else name, labels))
    return labels


def unused_label(label: str, taken: Collection[str]) -> str:
    """The label, with a number if it is taken."""
    numbered = (f"{label} ({number})" for number in range(2, len(taken) + 3))
    return label if label not in taken else next(name for name in numbered if name not in taken)


def _readable(name: str) -> str:
    """One line of text, with accents as one letter each, which macOS does not store so."""
    try:
        name.encode()
    except UnicodeEncodeError:
        name = os.fsencode(name).decode("cp850")  # as in zip files made on Windows
    letters = (c if c.isprintable() else " " for c in unicodedata.normalize("NFC", name))
    return "".join(letters).strip() or "unnamed"


def _agent_in(paths: Sequence[Path], scratch: Path) -> tuple[FileSpec | SavedSpec, Path | None]:
    """An entry's agent, and the folder that is all its own."""
    first = paths[0]
    if len(paths) == 1 and is_python(first) and not first.is_dir():
        return FileSpec(first, working_folder=first.parent), None
    folder, files = first, list(files_in(first)) if first.is_dir() else [first]
    if len(paths) > 1:
        folder = scratch / "files"
        restore_names({path: (split_prefix(path.name) or "  ")[1] for path in paths}, folder)
        files = list(files_in(folder))
    for depth in range(_MOST_ARCHIVES):
        archives = list(filter(_is_zip, files))
        if len(archives) != 1 or any(is_python(f) or f.name == MANIFEST for f in files):
            break
        unzip(archives[0], folder := scratch / f"archive-{depth}")
        files = list(files_in(folder))

    scripts = list(filter(is_python, files))
    saved = [f.parent for f in files if f.name == MANIFEST and any(f.parent.glob("*.safetensors"))]
    if len(saved) == 1 and not any(Source(path).defines_agent for path in scripts):
        return SavedSpec(saved[0]), folder
    if not scripts:
        raise InputError(_no_agent(files))
    path = find_main_file(scripts, folder)
    return FileSpec(path, working_folder=path.parent), folder


def _no_agent(files: Sequence[Path]) -> str:
    mend = "hand in a file agent.py with a function called agent"
    if not files:
        return f"is empty: {mend}"
    names = ", ".join(path.name for path in files[:5]) + " and more" * (len(files) > 5)
    if len(list(filter(_is_zip, files))) > 1:
        return f"is ambiguous, since it holds several zip files ({names}): keep only the latest"
    mend = next((_MENDS[f.suffix.lower()] for f in files if f.suffix.lower() in _MENDS), mend)
    return f"has no Python file, only {names}: {mend}"


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip"
