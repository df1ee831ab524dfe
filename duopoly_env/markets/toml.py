"""Read TOML as people save it: in any Unicode encoding, and with errors that give the line."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from duopoly_env.errors import InputError

FORMAT_VERSION = 1

_COMMA_HINT = "this looks like a decimal comma or a thousands separator: write 0.5 and 1000"


def read_toml(path: Path) -> dict[str, Any]:
    """The file's keys, without its optional `format_version`."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    # Only comments and file names can hold other than ASCII, so a legacy code page does no harm.
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    lines = re.split(r"\r\n|\r|\n", text.lstrip("\ufeff").replace("\u00a0", " "))
    for number, line in enumerate(lines, start=1):
        if _has_decimal_comma(line.partition("#")[0]):
            raise InputError(f"{path}, line {number}: {line.strip()}: {_COMMA_HINT}")
    try:
        keys = tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}, {_explain(error, lines)}") from None
    if (version := keys.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version!r}, and this release reads {FORMAT_VERSION}: "
            "upgrade duopoly-env"
        )
    return keys


def _has_decimal_comma(code: str) -> bool:
    """Whether a line has `x = 0,5`, or a list such as `[9,99, 19,99]`, which is valid TOML."""
    if re.search(r"""=\s*["']?[-+]?\d+,\d""", code):
        return True
    entries = re.split(r",\s+|;", code.partition("[")[2].partition("]")[0].strip())
    return len(entries) > 1 and any(re.fullmatch(r"\s*\d+,\d+,?\s*", entry) for entry in entries)


def _explain(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    cause, _, position = str(error).partition(" (at ")
    found = re.match(r"line (\d+)", position)
    number = int(found[1]) if found else len("\n".join(lines).rstrip().split("\n"))
    line = lines[number - 1].strip()
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        cause += '; use straight quotes (")'
    elif re.search(r"=\s*[A-Za-z]", line):
        cause += "; put text in quotes"
    return f"line {number}: {line:.80}: not valid TOML: {cause}"
