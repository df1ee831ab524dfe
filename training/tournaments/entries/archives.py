"""Unpack the zip files that students and course sites make."""

import unicodedata
import zipfile
from contextlib import suppress
from pathlib import Path

from duopoly_env.errors import InputError

MOST_BYTES, MOST_FILES = 1_000_000_000, 20_000
"""The limits on what one zip file holds."""

_NAME_IS_UTF8 = 0x800  # a flag of a zip file's member


def is_zip(path: Path) -> bool:
    """Whether this is named as a zip file is."""
    return path.suffix.lower() == ".zip"


def may_hold(path: Path, endings: tuple[str, ...]) -> bool:
    """Whether a zip file lists a name with one of these endings, or cannot be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(endings) for name in archive.namelist())
    except zipfile.BadZipFile:
        return True


def unzip(path: Path, folder: Path) -> Path:
    """Unpack a zip file into a folder, and return that. Nothing lands outside it."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if len(members) > MOST_FILES or sum(m.file_size for m in members) > MOST_BYTES:
                raise zipfile.LargeZipFile(
                    f"it holds more than {MOST_FILES:,} files or {MOST_BYTES / 1e9:g} GB"
                )
            for member in members:
                member.filename = _name_at_home(member)
            archive.extractall(folder, members)
    except Exception as error:  # each kind of compression has errors of its own
        raise InputError(
            f"{path.name} cannot be unpacked ({error}): hand in the files themselves"
        ) from None
    return folder


def _name_at_home(member: zipfile.ZipInfo) -> str:
    """Some Windows tools write backslashes. macOS writes UTF-8 unmarked, with its accents apart."""
    name = member.filename.replace("\\", "/")
    if not member.flag_bits & _NAME_IS_UTF8:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return unicodedata.normalize("NFC", name)
