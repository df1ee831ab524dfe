"""The names that course sites give to students' files, and which files are one student's."""

import re
import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from duopoly_env.errors import InputError
from training.tournaments.entries.archives import is_zip
from training.tournaments.entries.main_file import Script, is_python

_MOODLE = re.compile(r"(.+_\d+)_assignsubmission_[a-z]+_(.+)")  # downloaded without folders
_BLACKBOARD = re.compile(r"(.+_attempt_\d{4}(?:-\d\d){5})(?:_(.+)|\.txt)")  # with its receipts
_CANVAS = re.compile(r"([^_]+(?:_LATE|_late)?_\d+)_\d+_(.+)")  # student, user and file numbers
_COURSE_CODE = re.compile(r"([^_]+_\d+_\d+)_(.+)")  # course, its number and the student's
_ONLINE_TEXT = re.compile(r".+_\d+_(assignsubmission_(onlinetext|comments).*|(text|link)\.html)")
_COPY_NUMBER = re.compile(r"-\d+(?=\.\w+$)")  # Canvas adds it to a file that is handed in again

OwnNames = dict[Path, str]
"""One student's paths in the class's folder, with the names that the student gave them."""


def by_student(paths: Sequence[Path]) -> list[tuple[str, OwnNames]]:
    """Each entry's name and paths. Files that a course site marked as one student's are one."""
    groups = _grouped(paths, _MOODLE, _BLACKBOARD, _CANVAS)
    prefixes = [key for key in groups if isinstance(key, str)]
    for prefix in prefixes:
        if _is_a_course_code(list(groups[prefix]), is_the_only_prefix=len(prefixes) == 1):
            for key, own in _grouped(list(groups.pop(prefix)), _COURSE_CODE).items():
                groups[key] = own if len(own) > 1 else {path: path.name for path in own}
    ordered = sorted(groups.items(), key=lambda group: min(group[1]))
    return [(str(key) if len(own) > 1 else min(own).name, own) for key, own in ordered]


def short_label(label: str) -> str:
    """A label without the ending that Moodle gives to every student's, for tables and pictures."""
    return re.sub(r"(?<=\d)_assignsubmission_file_?$", "", label)


def is_online_text(name: str) -> bool:
    """Whether it is what a student typed into Moodle or Canvas, beside the files."""
    return bool(_ONLINE_TEXT.fullmatch(name))


def name_at_home(name: str) -> str:
    """A file's name without the number that Canvas may have added."""
    return _COPY_NUMBER.sub("", name)


def restore_names(files: OwnNames, folder: Path) -> Path:
    """Copy one student's files under their own names, so that they find each other again."""
    folder.mkdir(parents=True)
    plain = [*map(name_at_home, files.values())]
    for (path, name), unnumbered in zip(files.items(), plain, strict=True):
        if (folder / name).exists():
            both = " and ".join(other.name for other in files if files[other] == name)
            raise InputError(f"has two files called {name} ({both}): keep only the latest")
        shutil.copyfile(path, folder / name)
        if unnumbered != name and plain.count(unnumbered) == 1:
            shutil.copyfile(path, folder / unnumbered)
            if name.endswith(".py"):  # a data file's number may be its own, so it keeps both names
                (folder / name).unlink()
    return folder


def _grouped(paths: Sequence[Path], *patterns: re.Pattern[str]) -> dict[str | Path, OwnNames]:
    groups: dict[str | Path, OwnNames] = defaultdict(dict)
    for path in paths:
        found = next(filter(None, (pattern.fullmatch(path.name) for pattern in patterns)), None)
        if found and not path.is_dir():
            groups[found[1]][path] = found[2] or path.name
        else:
            groups[path][path] = path.name
    return groups


def _is_a_course_code(paths: Sequence[Path], is_the_only_prefix: bool) -> bool:
    """Whether names such as `ECON_101_20231_ada.py` only look like those of one Canvas student.

    Canvas writes no name in capitals, numbers each file anew, and has a prefix for each student.
    """
    found = [match for path in paths if (match := _COURSE_CODE.fullmatch(path.name))]
    if len(found) < len(paths) or not _CANVAS.fullmatch(paths[0].name):
        return False
    if paths[0].name.partition("_")[0].isupper() or len({m[1] for m in found}) < len(found):
        return True
    scripts = [Script(path) for path in paths if is_python(path)]
    imported = {name for script in scripts for name in script.imported}
    whole = [
        path
        for path, match in zip(paths, found, strict=True)
        if is_zip(path) or (Script(path).has_an_agent and Path(match[2]).stem not in imported)
    ]
    return is_the_only_prefix and len(whole) > 1
