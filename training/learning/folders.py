"""The files of training runs: which are ours, and how new ones take the place of old ones."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from agents.trained import BEST, LAST, MANIFEST
from training.agent_files import write_files
from training.files import replacing_set

RESULT, CURVE, SUMMARY = "result.json", "curve.png", "summary.json"
ESTIMATED_MARKET, ESTIMATED_REPLIES = "estimated-market.toml", "estimated-replies.png"
LOGS = "tensorboard/events.out.tfevents.*"

_RUN = MANIFEST, BEST, LAST, RESULT, CURVE, ESTIMATED_MARKET, ESTIMATED_REPLIES
_DRAFTS = "." + "[0-9a-f]" * 12 + ".part"  # of a write that a kill cut short


def seed_folder(out: Path, seed: int) -> Path:
    """Where one of several seeds is trained."""
    return out / f"seed-{seed}"


def seed_folders(out: Path) -> list[Path]:
    """The folders that are named so, in the order of their seeds."""
    found = [f for f in out.glob("seed-*") if re.fullmatch(r"seed-[0-9]+", f.name) and f.is_dir()]
    return sorted(found, key=lambda folder: (len(folder.name), folder.name))


class Output:
    """Writes runs' files in a folder that the caller has locked.

    Unless the runs go on from checkpoints, the first files that come take the place of all old
    results at once. Until then, the old ones stay as they are.

    Args:
        out: The folder.
        folders: Those of the runs: `out` itself, or one in it for each seed.
        resume: Whether they go on from checkpoints.
    """

    def __init__(self, out: Path, folders: Collection[Path], resume: bool) -> None:
        self._out, self._folders, self._replaced = out, folders, resume

    def save(self, folder: Path, files: Mapping[str, bytes]) -> None:
        """Write some of a run's files. With no result among them, the run is under way."""
        if not self._replaced:
            with replacing_set(self._out, old_files(self._out, self._folders)) as new:
                write_files(new / folder.relative_to(self._out), files)
            self._replaced = True
            return
        if RESULT not in files:
            for stale in folder / RESULT, *([self._out / SUMMARY] * (folder != self._out)):
                stale.unlink(missing_ok=True)
        write_files(folder, files)


def old_files(out: Path, folders: Collection[Path]) -> Iterator[Path]:
    """The files of earlier runs, and any that have the names of new ones, as seen from `out`."""
    paths = []
    for folder in out, *seed_folders(out):
        ours = _is_run(folder)
        if ours or folder in folders:
            paths += [folder / name for name in _RUN]
        if ours:
            paths += [*folder.glob(LOGS), *folder.glob(_DRAFTS)]
    if out not in folders or _has_keys(out / SUMMARY, "format_version", "folders", "runs"):
        paths.append(out / SUMMARY)
    return (path.relative_to(out) for path in paths if path.is_file())


def _is_run(folder: Path) -> bool:
    """Whether it holds our manifest, or, since that may be lost, both our files of weights."""
    weights = all((folder / name).is_file() for name in (BEST, LAST))
    return weights or _has_keys(folder / MANIFEST, "format_version", "seats", "market")


def _has_keys(path: Path, *keys: str) -> bool:
    try:
        return json.loads(path.read_bytes()).keys() >= set(keys)
    except (OSError, ValueError, AttributeError, RecursionError):
        return False
