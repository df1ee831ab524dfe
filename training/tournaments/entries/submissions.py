"""Read a class's folder, in which each file or sub-folder is one entrant."""

import os
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from duopoly_env.agent import FileSpec, SavedSpec
from duopoly_env.errors import InputError, warn
from duopoly_env.user_code import describe
from training.agent_files import files_in, is_litter
from training.tournaments.entries.archives import is_zip, unzip
from training.tournaments.entries.contents import read_contents
from training.tournaments.entries.course_sites import (
    OwnNames,
    by_student,
    is_online_text,
    name_at_home,
)
from training.tournaments.entries.main_file import Script, is_python
from training.tournaments.entries.students import namesakes
from training.tournaments.file_names import JOURNAL, MATCHES, RESULTS


class Submission(NamedTuple):
    """One entry in a class's folder.

    Attributes:
        name: Its name there.
        spec: Its agent, or None if there is a `problem`.
        folder: The folder that is all its own, if it has one.
        notes: What its author should know, such as which of its files was passed over.
        problem: Why it has no agent, and the mend.
        at_home: Its agent as its author would name it, in the folder in which it runs. If it has
            none, what it should be called.
    """

    label: str
    name: str
    spec: FileSpec | SavedSpec | None = None
    folder: Path | None = None
    notes: Sequence[str] = ()
    problem: str = ""
    at_home: str = "agent.py"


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
    if folder.is_file() and is_zip(folder):
        folder = unzip(folder, scratch / "class")
        inside = [path for path in folder.iterdir() if not is_litter(path)]
        if len(inside) == 1 and inside[0].is_dir():  # the folder itself was zipped
            folder = inside[0]
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}: give the one that holds the submissions")
    groups = by_student(_entries(folder.resolve(), out and out.resolve(), others))
    found = [
        _submission(label, name, paths, scratch / str(number))
        for number, (label, (name, paths)) in enumerate(zip(_labels(groups), groups, strict=True))
    ]
    return _with_namesakes(found, [sorted(_readable(p.name) for p in paths) for _, paths in groups])


def unused_label(label: str, taken: Collection[str]) -> str:
    """The label, with a number if it is taken."""
    numbered = (f"{label} ({number})" for number in range(2, len(taken) + 3))
    return label if label not in taken else next(name for name in numbered if name not in taken)


def _with_namesakes(found: Sequence[Submission], names: Sequence[list[str]]) -> list[Submission]:
    """A student's online text gives way to their files. Any other entries of theirs get a note."""
    is_text = [
        all(map(is_online_text, own)) and not one.spec
        for one, own in zip(found, names, strict=True)
    ]
    kept = []
    for place, others in enumerate(namesakes([own[0] for own in names])):
        one, labels = found[place], [found[other].label for other in others if not is_text[other]]
        has_text = len(labels) < len(others) or any(map(is_online_text, names[place]))
        notes = ["the online text that came with it was not read"] * has_text
        if labels:
            notes += [
                f"it seems to be by the same student as {', '.join(labels)}, and each has a row: "
                "keep only the one that counts in the class's folder"
            ]
        if not (is_text[place] and labels):
            kept.append(one._replace(notes=[*one.notes, *notes]))
    return kept


def _submission(label: str, name: str, paths: OwnNames, scratch: Path) -> Submission:
    """Whatever goes wrong with one student's files fails that student alone."""
    try:
        spec, folder, notes = read_contents(paths, scratch)
        at_home = "."
        if isinstance(spec, FileSpec):
            at_home = spec.path.relative_to(spec.working_folder or spec.path.parent).as_posix()
            if (own_name := paths.get(spec.path, spec.path.name)) != spec.path.name:
                at_home = name_at_home(own_name)  # a course site has renamed it
        return Submission(
            label, name, spec, folder, [*map(_readable, notes)], "", _readable(at_home)
        )
    except InputError as error:
        problem = str(error)
    except OSError as error:
        problem = f"cannot be read ({error.strerror}): copy it to the class's folder again"
    except Exception as error:
        problem = f"cannot be read ({describe(error)}): hand in a plain file agent.py"
    return Submission(label, name, problem=_readable(problem))


def _entries(folder: Path, out: Path | None, others: Collection[Path]) -> list[Path]:
    """The folder's files and sub-folders, but for litter, results and loose helpers."""
    if out == folder:
        raise InputError(f"give the results a folder of their own, such as {folder / 'results'}")
    skipped = {out, folder / "index.html", *(path.resolve() for path in others)}  # Brightspace's
    paths = [path for path in sorted(folder.iterdir()) if path not in skipped]
    litter = [path for path in paths if is_litter(path)]
    results = [path for path in paths if path not in litter and _holds_only_results(path, out)]
    paths = [path for path in paths if path not in {*litter, *results}]
    if out and (around := [path for path in paths if path in out.parents]):
        raise InputError(
            f"{out} lies inside the submission {around[0].name}: choose another folder"
        )
    loose = [Script(path) for path in paths if is_python(path)]
    helpers = [p for p in paths if any(s.uses(p) for s in loose) and not _has_an_agent(p)]
    left_out = {
        f"other files in {folder.name} use them": helpers,
        "they hold only results": [p for p in results if not (out and p in out.parents)],
        "they look like a tool's files": [*filter(_may_be_handed_in, litter)],
    }
    for reason, these in left_out.items():
        if these:
            warn(f"not entered, since {reason}: {', '.join(_readable(p.name) for p in these)}")
    return [path for path in paths if path not in helpers]


def _may_be_handed_in(litter: Path) -> bool:
    """Whether a student could have meant it, such as `ada.pyc`, `.ada.py` or an environment."""
    if litter.name.startswith(("._", "__")):
        return False
    if os.path.isdir(litter):  # noqa: PTH112
        return not litter.name.startswith(".") or any(litter.glob("agent.py"))
    return ".py" in litter.name.lower()


def _holds_only_results(path: Path, out: Path | None) -> bool:
    """Whether this is a tournament's folder, or one that holds nothing but such folders."""
    if not os.access(path, os.R_OK | os.X_OK) or not path.is_dir():
        return False
    if any(map(is_python, files_in(path))):
        return False
    finished = (path / RESULTS).exists() and (path / MATCHES).exists()
    if finished or (path / JOURNAL).is_dir() or (out and (path == out or path in out.parents)):
        return True
    inside = [entry for entry in path.iterdir() if not is_litter(entry)]
    return bool(inside) and all(not e.is_symlink() and _holds_only_results(e, out) for e in inside)


def _has_an_agent(path: Path) -> bool:
    files = filter(is_python, [path, *files_in(path)])
    return any(Script(file).has_an_agent for file in files)


def _labels(groups: Sequence[tuple[str, OwnNames]]) -> list[str]:
    """The names, with a file's ending only where two entries would otherwise share a label."""
    full = [_readable(name) for name, _ in groups]
    short = [
        _readable(min(paths).stem) if len(paths) == 1 and not os.path.isdir(min(paths)) else name  # noqa: PTH112
        for name, (_, paths) in zip(full, groups, strict=True)
    ]
    counts, labels = Counter(short), list[str]()
    for name, stem in zip(full, short, strict=True):
        labels.append(unused_label(stem if counts[stem] == 1 else name, labels))
    return labels


def _readable(name: str) -> str:
    """One line of text, with accents as one letter each, which macOS does not store so."""
    try:
        name.encode()
    except UnicodeEncodeError:
        name = os.fsencode(name).decode("cp850")  # as in zip files made on Windows
    letters = (c if c.isprintable() else " " for c in unicodedata.normalize("NFC", name))
    return "".join(letters).strip() or "unnamed"
