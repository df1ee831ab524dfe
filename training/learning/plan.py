"""Before any training: settle each seed's settings and folder, and check a resumed run's past."""

import os
import shlex
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from agents.trained import MANIFEST, Manifest, read_manifest
from duopoly_env.agent import is_mix, weighted_agents
from duopoly_env.errors import InputError, warn, whole_number
from duopoly_env.markets import Market, load_market, read_toml
from training.agent_files import agent_name
from training.files import PathLike
from training.learning.folders import seed_folder, seed_folders
from training.learning.paths import as_found, market_name, seen_from
from training.learning.settings import TrainingSettings, each_agent, is_label, tidied


@dataclass(frozen=True)
class TrainingPlan:
    """The runs that one call of `train` is to make.

    Attributes:
        market_name: What stands for the market in a command.
        market_file: Where it was read from, unless it is a preset or was passed in Python.
        runs: The settings for each run's folder.
        objects: The agents that were passed as Python objects, by their labels.
        saved: The manifests of the runs that go on, by their folders.
    """

    market: Market
    market_name: str
    market_file: str | None
    runs: dict[Path, TrainingSettings]
    objects: dict[str, Any]
    saved: dict[Path, Manifest]

    @property
    def settings(self) -> TrainingSettings:
        """Those of the first run. The others differ only in their seeds."""
        return next(iter(self.runs.values()))

    def entries(self, folder: Path) -> dict[str, Any]:
        """What a run's manifest says about its making."""
        settings, saved = self.runs[folder], self.saved.get(folder)
        teacher, seeds = settings.warm_start, [run.seed for run in self.runs.values()]
        return {
            "origin": f"warm start from {seen_from(teacher)}" if teacher else "from scratch",
            "command": settings.command(self.market, self.market_name, seen_from),
            "settings": settings.flat(),
            "market_file": self.market_file,
            "seeds": sorted({*seeds, *(saved.seeds if saved else ())}),
        }


def make_plan(
    out: Path, keywords: Mapping[str, Any], config: PathLike | None, seeds: int | None, resume: bool
) -> TrainingPlan:
    """The plan for `train`'s arguments. Keywords go first, then the file, then a saved run."""
    objects: dict[str, Any] = {}
    given = _read_config(config) | tidied(_labelled(keywords, objects), Path())
    saved = _saved_manifests(out, given) if resume else {}
    first = next(iter(saved.values()), None)
    if first is None:
        market, name, file = _new_market(given.pop("market", "default"))
        settings = TrainingSettings.read(given, market)
    else:
        market, name, file = _saved_market(given.pop("market", None), first)
        settings = _resumed(first, given, in_own_folder=out in saved)
    settings.seats(market)
    if missing := [text for text in settings.agents if is_label(text) and text not in objects]:
        raise InputError(
            f"{missing[0]} stands for an agent that was passed in Python, and a run does not store "
            "code: pass the same agent to training.train again, with resume=True"
        )

    if seeds is not None:
        count = whole_number("seeds", seeds, 1, 1000)
    else:
        count = 1 if out in saved or not saved else max(_seeds(saved)) - settings.seed + 1
    if out in saved and count > 1:
        raise InputError(f"{out} holds a single run: train several seeds in another folder")
    runs = {out: settings}
    if count > 1 or (saved and out not in saved):
        numbers = range(settings.seed, settings.seed + count)
        runs = {seed_folder(out, seed): settings.replace(seed=seed) for seed in numbers}
    for folder in runs.keys() & saved.keys():
        _check_same(runs[folder], market, saved[folder], folder)
    return TrainingPlan(
        market, name, file, runs, objects, {f: saved[f] for f in runs if f in saved}
    )


def _labelled(keywords: Mapping[str, Any], objects: dict[str, Any]) -> dict[str, Any]:
    """The keywords, with a label for each function, class or object, which goes into `objects`."""

    def label(agent: Any) -> Any:
        if agent is None or isinstance(agent, str | os.PathLike):
            return agent
        name = agent_name(agent).strip("<>")
        text, number = f"<{name}>", 1
        while objects.setdefault(text, agent) is not agent:
            text = f"<{name} {(number := number + 1)}>"
        return text

    def labelled(given: Any) -> Any:
        if isinstance(given, Mapping) or not is_mix(given):
            return each_agent(given, label)
        weights = defaultdict[Any, float](float)
        for agent, weight in zip(*weighted_agents(given), strict=True):
            weights[label(agent)] += weight
        return dict(weights)

    agents = [key for key in ("opponent", "warm_start") if key in keywords]
    return dict(keywords) | {key: labelled(keywords[key]) for key in agents}


def _read_config(config: PathLike | None) -> dict[str, Any]:
    """A file's settings, with its paths seen from its own folder."""
    if config is None:
        return {}
    keys = read_toml(path := Path(config).expanduser())
    try:
        given = tidied(keys, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "market" in given and (beside := path.parent / str(given["market"])).is_file():
        given["market"] = beside
    return given


def _saved_manifests(out: Path, given: Mapping[str, Any]) -> dict[Path, Manifest]:
    folders = [out] if (out / MANIFEST).exists() else seed_folders(out)
    found = {folder: read_manifest(folder) for folder in folders if (folder / MANIFEST).exists()}
    if not found:
        raise InputError(f"there is no run to resume in {out}: leave out --resume")
    for folder, manifest in found.items():
        if "opponent" not in manifest.settings:
            raise InputError(f"{folder} holds an agent that train did not make, so it cannot go on")
    return {folder: as_found(manifest, folder, given) for folder, manifest in found.items()}


def _seeds(saved: Mapping[Path, Manifest]) -> set[int]:
    """The seeds of a folder of runs, with those that have not begun."""
    begun = {manifest.settings["seed"] for manifest in saved.values()}
    empty = [f for f in seed_folders(next(iter(saved)).parent) if not any(f.iterdir())]
    planned = {seed for manifest in saved.values() for seed in manifest.seeds}
    return begun | (planned or {int(folder.name.removeprefix("seed-")) for folder in empty})


def _resumed(saved: Manifest, given: Mapping[str, Any], in_own_folder: bool) -> TrainingSettings:
    if given.get("algorithm", algorithm := saved.settings.get("algorithm")) != algorithm:
        raise InputError("--resume keeps the run's settings, so algorithm cannot change")
    first_seed = {} if in_own_folder or not saved.seeds else {"seed": min(saved.seeds)}
    settings = TrainingSettings.read(saved.settings | first_seed | dict(given), saved.market)
    if settings.seed != (saved.settings | first_seed)["seed"]:
        raise InputError("--resume keeps the run's settings, so seed cannot change")
    return settings


def _check_same(settings: TrainingSettings, market: Market, saved: Manifest, folder: Path) -> None:
    before = TrainingSettings.read(saved.settings, saved.market).flat()
    changed = [key for key, value in settings.flat().items() if value != before.get(key)]
    changed += ["market"] * (market != saved.market)
    if changed := [key for key in changed if key != "steps"]:
        raise InputError(
            f"--resume keeps the settings of the run in {folder}, so {changed[0]} cannot change"
        )


def _new_market(given: Any) -> tuple[Market, str, str | None]:
    """The market, its name in a command, and its file."""
    if isinstance(given, Market):
        return given, "MARKET", None
    market, path = load_market(given), Path(given).expanduser()
    return market, market_name(given), str(path.absolute()) if path.is_file() else None


def _saved_market(given: Any, saved: Manifest) -> tuple[Market, str, str | None]:
    """The same for a run that goes on. Its manifest holds the whole market, functions included."""
    if given is not None and load_market(given) != saved.market:
        raise InputError(
            "--resume keeps the run's settings, so market cannot change, and this one differs "
            "from the one in agent.json. Leave out --market to go on in that one"
        )
    if given is None and saved.market_file and _has_changed(Path(saved.market_file), saved.market):
        warn(
            f"{saved.market_file} has changed since this run began. The run goes on in the market "
            "as it was then, which agent.json holds"
        )
    name = dict(pairwise(shlex.split(saved.command))).get("--market", "default")
    if saved.market_file and Path(saved.market_file).is_file():
        name = saved.market_file
    return saved.market, market_name(name), saved.market_file


def _has_changed(file: Path, market: Market) -> bool:
    try:
        return file.is_file() and load_market(file) != market
    except InputError:
        return True
