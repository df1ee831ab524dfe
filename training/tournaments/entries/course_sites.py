"""What course sites do to submissions: archives, and prefixes to the files' names."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from duopoly_env.errors import InputError

MOST_BYTES, MOST_FILES = 1_000_000_000, 20_000
"""The limits on what one zip file holds."""

_PREFIXES = (
    re.compile(r"(.+_\d+)_assignsubmission_[a-z]+_(.+)"),  # Moodle, without folders
    re.compile(r"(.+_attempt_\d{4}(?:-\d\d){5})(?:_(.+)|\.txt)"),  # Blackboard, with its receipts
    re.compile(r"([^_]+(?:_LATE|_late)?_\d+)_\d+_(.+)"),  # Canvas: student, user and file numbers
)
_COPY_NUMBER = re.compile(r"-\d+(?=\.\w+$)")  # Canvas adds it to a file that is handed in again


def split_prefix(name: str) -> tuple[str, str] | None:
    """The student's part of a name that a course site made up, and the file's own name."""
    for pattern in _PREFIXES:
        if found := pattern.fullmatch(name):
            return found[1], found[2] or name
    return None


def short_label(label: str) -> str:
    """A label without the ending that Moodle gives to every student's, for tables and pictures."""
    return re.sub(r"(?<=\d)_assignsubmission_file_?$", "", label)


def restore_names(files: Mapping[Path, str], folder: Path) -> None:
    """Copy one student's files under their own names, so that they find each other again."""
    folder.mkdir(parents=True)
    plain = [_COPY_NUMBER.sub("", name) for name in files.values()]
    for (path, name), unnumbered in zip(files.items(), plain, strict=True):
        if (folder / name).exists():
            raise InputError(f"has two files called {name}: keep only the latest")
        shutil.copyfile(path, folder / name)
        if unnumbered != name and plain.count(unnumbered) == 1:
            shutil.copyfile(path, folder / unnumbered)
            if name.endswith(".py"):  # a data file's number may be its own, so it keeps both names
                (folder / name).unlink()


def unzip(path: Path, folder: Path) -> None:
    """Unpack a zip file. Nothing in it lands outside the folder."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if len(members) > MOST_FILES or sum(m.file_size for m in members) > MOST_BYTES:
                raise zipfile.LargeZipFile(
                    f"it holds more than {MOST_FILES:,} files or {MOST_BYTES / 1e9:g} GB"
                )
            for member in members:  # some Windows tools write backslashes
                member.filename = member.filename.replace("\\", "/")
            archive.extractall(folder, members)
    except (zipfile.BadZipFile, zipfile.LargeZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(
            f"{path.name} cannot be unpacked ({error}): hand in the files themselves"
        ) from None
