"""Recognise a tournament that release 0.1.0 finished. It kept no jobs, but only a fingerprint."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

from pydantic_core import to_json

from agents.trained import BEST, MANIFEST
from training.tournaments.entries.entrants import Entrant
from training.tournaments.file_names import RESULTS
from training.tournaments.play.jobs import MatchSettings
from training.tournaments.play.journal import fingerprint


def is_unchanged(
    folder: Path, entrants: Sequence[Entrant], settings: MatchSettings, moves: int
) -> bool:
    """Whether the folder holds that release's results for these same entrants.

    Its fingerprint missed data files, and it mixed up helper modules. So an entrant that has either
    never counts as unchanged, and neither does a function or a class that is passed in.
    """
    try:
        stored = json.loads((folder / RESULTS).read_bytes())
    except (OSError, ValueError):
        return False
    if stored["format_version"] != 1:
        return False
    everyone = [(entrant.label, _digest(entrant)) for entrant in entrants]
    markets = [(name, to_json(keys).decode()) for name, keys in stored["markets"].items()]
    then = _Text(repr(settings).replace(MatchSettings.__name__, "Terms"))
    return stored["fingerprint"] == fingerprint(stored["version"], everyone, markets, then, moves)


class _Text(str):
    """Stands in a fingerprint for an object that had this `repr`."""

    def __repr__(self) -> str:
        return str(self)


def _digest(entrant: Entrant) -> str | None:
    paths = list(entrant.files.hashes) if entrant.files else []
    saved = {path.name for path in paths} == {MANIFEST, BEST}
    if not entrant.built_in and len(paths) != 1 and not saved:
        return None
    files = sorted((path.name, path.read_bytes()) for path in paths)
    return hashlib.sha256(repr((entrant.spec, files)).encode()).hexdigest()
