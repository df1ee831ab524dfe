"""Which kind of agent a spec names, and which of the user's files it refers to."""

from pathlib import Path
from typing import NamedTuple

from duopoly_env.errors import InputError, unknown
from duopoly_env.policies.specs import RESPONDERS, SCRIPTED, spec_name, spec_option
from duopoly_env.user_code import split_reference

SHIPPED = "ppo"


class FileSpec(NamedTuple):
    """A spec that ends in a user's Python file or saved agent, taken apart."""

    before: str  # such as "best-response:against="
    path: Path
    name: str  # in a Python file; empty for a saved agent

    def at(self, path: Path) -> str:
        """The same spec, for the files in another place."""
        return f"{self.before}{path}:{self.name}" if self.name else f"{self.before}{path}"


def is_named(spec: str) -> bool:
    """Whether a spec starts with the name of one of the package's own agents."""
    return spec_name(spec) in (*SCRIPTED, SHIPPED)


def file_spec(spec: str, folder: Path = Path()) -> FileSpec | None:
    """The file behind a spec, seen from `folder`, or None. Refuses a spec that names nothing."""
    if is_named(spec):
        if (name := spec_name(spec)) not in RESPONDERS:
            return None
        rival = spec_option(spec, ["against"]).get("against")
        inner = file_spec(rival, folder) if rival else None
        return inner and inner._replace(before=f"{name}:against={inner.before}")
    given, name = split_reference(spec.strip()) or (Path(spec).expanduser(), "")
    path = folder / given
    if name and not path.is_file():
        raise InputError(f"there is no file {path}")
    if spec.strip() and path.exists():
        return FileSpec("", path, name)
    if len(given.parts) > 1:
        raise InputError(f"there is no saved agent at {path}")
    error = unknown("agent", spec_name(spec), [*SCRIPTED, SHIPPED])
    raise InputError(f"{error}, a saved run's folder, or file.py:name")
