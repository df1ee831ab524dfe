"""How a run names its agents' and its market's files, so that its folder can be moved or shared.

While it trains, the paths are absolute. `agent.json` holds them as seen from its own folder.
"""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from agents.trained import Manifest
from duopoly_env.baselines import parse_agent
from duopoly_env.errors import InputError
from duopoly_env.markets import MarketLike
from training.files import relative
from training.learning.settings import SELF, each_agent, is_label

_FLAGS = {"opponent": "--opponent", "warm_start": "--warm-start"}


def market_name(market: MarketLike) -> str:
    """What stands for a market in a command that is run from the working folder."""
    if not isinstance(market, str | os.PathLike):
        return "MARKET"
    if not Path(market).is_absolute():
        return os.fspath(market)
    path = relative(market)
    return str(path) if path.suffix else f"./{path}"  # which is not a preset's name


def seen_from(text: str, folder: Path = Path()) -> str:
    """An agent's spec or label, with its path as seen from a folder."""
    if text == SELF or is_label(text) or not (spec := parse_agent(text)).file:
        return text
    return str(spec.at(relative(spec.file.path, folder)))


def as_stored(entries: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A manifest's entries, with their paths as seen from the run's folder."""
    file = entries["market_file"]
    stored = _with_agents(entries, lambda text: seen_from(text, folder))
    return stored | {"market_file": file and str(relative(file, folder))}


def as_found(saved: Manifest, folder: Path, given: Mapping[str, Any]) -> Manifest:
    """A stored manifest with absolute paths.

    An agent that is `given` again under its old file name may have moved. Its digest decides later
    whether it is the same.
    """
    home, places = Path(os.path.realpath(folder)), dict[str, str]()
    for key, flag in _FLAGS.items():
        again = iter(_texts(given.get(key)))
        for old in _texts(saved.settings.get(key)):
            new = next(again, None)
            same = new and old in saved.digests and Path(old).name == Path(new).name
            places[old] = new if new and same else _absolute(old, home, flag)
    found = _with_agents(dict(saved), lambda text: places.get(text, text))
    file = saved.market_file and os.path.normpath(home / saved.market_file)
    return saved.model_copy(update=found | {"market_file": file})


def _absolute(text: str, home: Path, flag: str) -> str:
    if text == SELF or is_label(text):
        return text
    try:
        spec = parse_agent(text, home)
        if spec.file and not spec.file.path.exists():
            raise InputError(f"there is no file {os.path.normpath(spec.file.path)}")
    except InputError as error:
        raise InputError(
            f"the run in {home} needs {text}, but {error}. If one of them has moved, name the "
            f"agent again with {flag}"
        ) from None
    if not spec.file or str(spec) == text:
        return text
    return str(spec.at(Path(os.path.normpath(spec.file.path))))


def _texts(agents: Any) -> list[str]:
    return [agents] if isinstance(agents, str) else list(agents or ())


def _with_agents(entries: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    settings = dict(entries["settings"])
    settings |= {key: each_agent(settings[key], change) for key in _FLAGS if settings.get(key)}
    digests = {change(text): digest for text, digest in entries["digests"].items()}
    return {**entries, "settings": settings, "digests": digests}
