"""Load `path/to/file.py:name` from a user's own file."""

import importlib.util
import sys
import uuid
from pathlib import Path
from typing import Any

from duopoly_env.errors import InputError, unknown


def split_reference(reference: str) -> tuple[Path, str] | None:
    """The file and the name in `file.py:name`, or None if the text has another form."""
    file, _, name = reference.rpartition(":")
    if file.endswith(".py") and name.strip():
        return Path(file).expanduser(), name.strip()
    if (file := reference.rstrip(": ")).endswith(".py"):
        raise InputError(f"say which function or class to take from the file: {file}:NAME")
    return None


def load_object(path: Path, name: str) -> Any:
    """Run the file afresh and return one of its objects.

    The module gets a name of its own, so that a file called `agents.py` shadows nothing, and two
    agents from one file share no globals. It can import the files beside it.
    """
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    spec = importlib.util.spec_from_file_location(f"user_file_{uuid.uuid4().hex}", path)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} failed to load: {type(error).__name__}: {error}") from error
    finally:
        del sys.modules[spec.name]  # so that cloudpickle sends its objects by value
    if not hasattr(module, name):
        own = [k for k, v in vars(module).items() if getattr(v, "__module__", "") == spec.name]
        raise unknown(f"name in {path}:", name, own)
    return getattr(module, name)
