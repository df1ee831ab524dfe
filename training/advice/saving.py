"""The folder of an advice: its table, its agent and its picture."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.trained import BEST, MANIFEST, agent_files
from duopoly_env.errors import InputError, UnsolvableError
from training.advice.results import Advice
from training.files import PathLike, claim_folder, locked, make_folder, replacing_set, write_rows
from training.plotting import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE, PICTURE = "prices.csv", "advice.png"
_FILES = MANIFEST, BEST, TABLE, PICTURE


def folder_for_advice(out: PathLike, log: Any, overwrite: bool) -> Path:
    """The folder, checked before the work that fills it begins."""
    folder = Path(out).expanduser()
    if folder.is_file() or (folder.suffix.lower() == ".csv" and not folder.exists()):
        raise InputError(f"{folder} is a file's name, and the advice needs a folder")
    replaced = {(folder / name).resolve() for name in _FILES}
    if isinstance(log, str | os.PathLike) and Path(log).expanduser().resolve() in replaced:
        raise InputError(f"the advice would replace the log {log}: choose another folder")
    claim_folder(folder, _FILES, resumable=False, resume=False, overwrite=overwrite)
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
