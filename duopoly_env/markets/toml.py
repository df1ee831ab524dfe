"""Read TOML as people save it: in any Unicode encoding, and with errors that give the line."""

import json
import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from duopoly_env.errors import InputError, warn

FORMAT_VERSION = 1
MOST_BYTES = 8_000_000  # a multiplier for each period of the longest season takes 2 MB
MOST_NESTING = 32

_COMMA_HINT = "this looks like a decimal comma or a thousands separator: write 0.5 and 1000"
_TEXT_OR_COMMENT = re.compile(
    r'''"""(?s:\\.|[^\\])*?(?:"""|\\?\Z)|"(?:\\.|[^"\\\n])*+"?|'''
    r"""'''(?s:.)*?(?:'''|\Z)|'[^'\n]*'?|#.*"""
)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's keys, without its optional `format_version`."""
    text = _read_text(path)
    if _nesting(text) > MOST_NESTING:
        raise InputError(f"{path} is nested more than {MOST_NESTING} deep, which is the limit")
    lines = text.split("\n")
    for number, line in enumerate(lines, start=1):
        if "," in line and _has_decimal_comma(line.partition("#")[0]):
            raise InputError(f"{path}, line {number}: {line.strip():.80}: {_COMMA_HINT}")
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}, {_explain(error, lines)}") from None
    except ValueError:  # Python refuses to convert it
        raise InputError(f"{path} has a number with thousands of digits") from None
    if not keys:
        warn(f"{path} is empty, or has only comments, so every setting has its default")
    if (version := keys.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version!r:.60}, and this release reads {FORMAT_VERSION}: "
            "upgrade duopoly-env"
        )
    return keys


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MOST_BYTES:
        raise InputError(
            f"{path} is larger than {MOST_BYTES / 1e6:g} MB, which is the limit for a TOML file: "
            "check that it is the file that you meant"
        )
    # Only comments and file names can hold other than ASCII, so a legacy code page does no harm.
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").replace("\u00a0", " "))


def _nesting(text: str) -> int:
    """The depth of brackets, or of a dotted key. The parser fails or stalls on a great one."""
    code = _TEXT_OR_COMMENT.sub("", text)
    steps = (1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", code))
    keys = re.findall(r"(?:^[ \t\[]*+|[{,])([\w. \t-]*+)", code, re.MULTILINE)
    dots = (key.count(".") for key in keys)
    return max(max(accumulate(steps), default=0), max(dots, default=0))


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
