"""The folder of an advice: its table, its agent and its picture."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.trained import BEST, MANIFEST, agent_files
from duopoly_env.errors import InputError, UnsolvableError
from training.advice.results import Advice
from training.files import PathLike, locked, make_folder, replacing_set, write_rows
from training.plotting import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE, PICTURE = "prices.csv", "advice.png"
_FILES = MANIFEST, BEST, TABLE, PICTURE


def claim_folder(out: PathLike, log: Any, overwrite: bool) -> Path:
    """The folder, checked before the work that fills it begins."""
    folder = Path(out).expanduser()
    if folder.is_file() or (folder.suffix.lower() == ".csv" and not folder.exists()):
        raise InputError(f"{folder} is a file's name, and the advice needs a folder")
    for path in (folder / name for name in _FILES if (folder / name).exists()):
        if (
            isinstance(log, str | os.PathLike)
            and path.resolve() == Path(log).expanduser().resolve()
        ):
            raise InputError(f"the advice would replace the log {path}: choose another folder")
        if not overwrite:
            raise InputError(
                f"{path} exists: choose another folder, or replace it with --overwrite"
            )
    return folder


def save_advice(advice: Advice, figure: "Figure", folder: Path) -> None:
    """Write all the files or none. An agent that would be too large is left out, with a warning."""
    try:
        files = agent_files([advice.agent], origin="advised from a sales log")
    except UnsolvableError as reason:
        files = {}
        advice.warnings.append(f"no agent was saved, since {reason}")
    with locked(make_folder(folder)), replacing_set(folder, _FILES) as new:
        write_rows(new / TABLE, advice.rows())
        save(figure, new / PICTURE)
        for name, content in files.items():
            (new / name).write_bytes(content)
