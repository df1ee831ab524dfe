"""The one parser of specs, the short texts that name an agent or a learner.

| Text                   | Parsed                                                      |
| ---------------------- | ----------------------------------------------------------- |
| `pk:z=0.6`             | `NamedSpec`. Several options are separated by commas.       |
| `bayes:against=pk:z=1` | `NamedSpec`. `against` is a spec, and runs to the end.      |
| `mine.py:cautious`     | `FileSpec`. The name may be left out.                       |
| `runs/first`           | `SavedSpec`                                                 |

`str(spec)` gives a text that parses to the same spec.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from duopoly_env.errors import InputError, unknown

AGAINST = "against"

Names = Mapping[str, Collection[str]]
"""The names that a spec may start with, and the options that each takes."""

_NEXT_OPTION = re.compile(r",(?=\s*[A-Za-z][\w-]*\s*=)")


@dataclass(frozen=True)
class _PathSpec:
    path: Path

    @property
    def file(self) -> Self:
        """The part of the spec that names a user's file or folder."""
        return self

    def at(self, path: Path) -> Self:
        """The same spec, for a file or folder that is in another place."""
        return replace(self, path=path)

    def absolute(self) -> Self:
        """The same spec, as it reads from any working folder."""
        return self.at(self.path.absolute())


@dataclass(frozen=True)
class SavedSpec(_PathSpec):
    """A saved agent's folder, or one file of weights in it."""

    def __str__(self) -> str:
        return str(self.path) if len(self.path.parts) > 1 else f"./{self.path}"


@dataclass(frozen=True)
class FileSpec(_PathSpec):
    """A function, class or object in a user's Python file.

    Attributes:
        name: Its name. If that is empty, the file must make clear which one is its agent.
        working_folder: Where its code runs. By default, that is where the caller's does.
    """

    name: str = ""
    working_folder: Path | None = None

    def __str__(self) -> str:
        return f"{self.path}:{self.name}" if self.name else str(self.path)


@dataclass(frozen=True)
class NamedSpec:
    """One of the package's own agents or learners, with its options as they were typed."""

    name: str
    options: tuple[tuple[str, str], ...] = ()
    against: "Spec | None" = None

    @property
    def file(self) -> FileSpec | SavedSpec | None:
        """The user's file or folder that its rival comes from, if any."""
        return self.against.file if self.against else None

    def at(self, path: Path) -> Self:
        """The same spec, for a `file` that is in another place."""
        return replace(self, against=self.against and self.against.at(path))

    def absolute(self) -> Self:
        """The same spec, as it reads from any working folder."""
        return replace(self, against=self.against and self.against.absolute())

    def __str__(self) -> str:
        options = [*self.options, (AGAINST, self.against)] if self.against else self.options
        return f"{self.name}:{','.join(f'{key}={value}' for key, value in options)}".rstrip(":")


Spec = NamedSpec | FileSpec | SavedSpec


def parse_spec(text: str, names: Names, folder: Path = Path()) -> Spec:
    """The spec in a text. Its paths are seen from `folder`.

    Raises:
        InputError: If the text is neither one of `names`, a Python file nor a path that exists.
    """
    if _name(text) in names:
        return parse_named(text, names, folder)
    file, _, name = text.strip().rpartition(":")
    if not file.lower().endswith(".py"):
        file, name = text.strip(), ""
    if file.lower().endswith(".py") and (name or not (folder / file).is_dir()):
        return FileSpec(folder / Path(file).expanduser(), name.strip())
    given = Path(text).expanduser()
    if text.strip() and _exists(folder / given):
        return SavedSpec(folder / given)
    if len(given.parts) > 1:
        raise InputError(f"there is no saved agent at {folder / given}")
    error = unknown("agent", _name(text), names)
    raise InputError(f"{error}, a saved run's folder, or file.py:name")


def parse_named(text: str, names: Names, folder: Path = Path(), what: str = "agent") -> NamedSpec:
    """The spec in a text that must start with one of `names`, each of which is a `what`."""
    if (name := _name(text)) not in names:
        raise unknown(what, name, names)
    options: dict[str, str] = {}
    rest = text.partition(":")[2].strip()
    while rest:
        key, equals, rest = (part.strip() for part in rest.partition("="))
        if not equals and key.lower() not in names[name] and names[name]:
            raise InputError(
                f"{text}: name the option, as in {name}:{next(iter(names[name]))}={key}"
            )
        if (option := key.lower().replace("-", "_")) not in names[name]:
            raise unknown(f"option of {name}:", key, names[name])
        if option in options:
            raise InputError(f"{text}: {option} is given twice")
        value, *later = [rest] if option == AGAINST else _NEXT_OPTION.split(rest, maxsplit=1)
        if not value.strip():
            raise InputError(f"{text}: give the option a value, as in {name}:{option}=…")
        options[option], rest = value.strip(), "".join(later)
    rival = parse_spec(options.pop(AGAINST), names, folder) if AGAINST in options else None
    if AGAINST in names[name] and rival is None:
        saved = f". For the folder of that name, write ./{text}" if _exists(folder / text) else ""
        raise InputError(f"name the rival of {name}, as in {name}:against=uk{saved}")
    return NamedSpec(name, tuple(options.items()), rival)


def _name(text: str) -> str:
    return text.partition(":")[0].strip().lower().replace("_", "-")


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # such as a name that is too long
        return False
