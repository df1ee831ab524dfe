"""Before any training: settle each seed's settings and folder, and check a resumed run's past."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agents.trained import MANIFEST, Manifest, read_manifest
from duopoly_env.errors import InputError, warn, whole_number
from duopoly_env.markets import Market, load_market, read_toml
from training.files import PathLike
from training.learning.folders import seed_folder, seed_folders
from training.learning.settings import Settings, each_agent, is_label, tidied


@dataclass(frozen=True)
class Plan:
    """The runs that one call of `train` is to make.

    Attributes:
        market_source: The market's preset or file, if it has one.
        runs: The settings for each run's folder.
        objects: The agents that were passed as Python objects, by their labels.
        saved: The manifests of the runs that go on, by their folders.
    """

    market: Market
    market_source: str | None
    runs: dict[Path, Settings]
    objects: dict[str, Any]
    saved: dict[Path, Manifest]

    @property
    def settings(self) -> Settings:
        """Those of the first run. The others differ only in their seeds."""
        return next(iter(self.runs.values()))

    def entries(self, folder: Path, digests: Mapping[str, str]) -> dict[str, Any]:
        """What a run's manifest says about its making."""
        settings, source = self.runs[folder], self.market_source
        teacher, saved = settings.warm_start, self.saved.get(folder)
        seeds = [run.seed for run in self.runs.values()]
        return {
            "origin": f"warm start from {teacher}" if teacher else "from scratch",
            "command": settings.command(self.market, source or "MARKET"),
            "settings": settings.flat(),
            "market_source": source and _located(source),
            "digests": dict(digests) | (saved.digests if saved else {}),
            "seeds": sorted({*seeds, *(saved.seeds if saved else ())}),
        }

    def check_unchanged(self, digests: Mapping[str, str]) -> None:
        """Refuse to go on if an agent's code, data or weights are not what they were."""
        opponents = [text for text, _ in self.settings.mix]
        for folder, manifest in self.saved.items():
            for text, then in manifest.digests.items():
                if digests.get(text) == then:
                    continue
                if text in opponents or self.saved.keys() != self.runs.keys():
                    raise InputError(
                        f"{text}, or a file that it uses, has changed since this run began. Put it "
                        f"back, start again with --overwrite, or train on in a new folder with "
                        f"--warm-start {folder}"
                    )
                warn(f"{text} has changed since the run imitated it, which it will not do again")


def make_plan(
    out: Path, keywords: Mapping[str, Any], config: PathLike | None, seeds: int | None, resume: bool
) -> Plan:
    """The plan for `train`'s arguments. Keywords go first, then the file, then a saved run."""
    objects: dict[str, Any] = {}
    given = _read_config(config) | tidied(_labelled(keywords, objects), Path())
    saved = _saved_manifests(out) if resume else {}
    first = next(iter(saved.values()), None)
    market, source = _market(given.pop("market", None), first)
    if first is None:
        settings = Settings.read(given, market)
    else:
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
    return Plan(market, source, runs, objects, {f: saved[f] for f in runs if f in saved})


def _labelled(keywords: Mapping[str, Any], objects: dict[str, Any]) -> dict[str, Any]:
    """The keywords, with a label for each function, class or object, which goes into `objects`."""

    def label(agent: Any) -> Any:
        if agent is None or isinstance(agent, str | os.PathLike):
            return agent
        name = getattr(agent, "__name__", type(agent).__name__).strip("<>")
        text, number = f"<{name}>", 1
        while objects.setdefault(text, agent) is not agent:
            text = f"<{name} {(number := number + 1)}>"
        return text

    agents = [key for key in ("opponent", "warm_start") if key in keywords]
    return dict(keywords) | {key: each_agent(keywords[key], label) for key in agents}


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


def _saved_manifests(out: Path) -> dict[Path, Manifest]:
    folders = [out] if (out / MANIFEST).exists() else seed_folders(out)
    found = {folder: read_manifest(folder) for folder in folders if (folder / MANIFEST).exists()}
    if not found:
        raise InputError(f"there is no run to resume in {out}: leave out --resume")
    for folder, manifest in found.items():
        if "opponent" not in manifest.settings:
            raise InputError(f"{folder} holds an agent that train did not make, so it cannot go on")
    return found


def _seeds(saved: Mapping[Path, Manifest]) -> set[int]:
    """The seeds of a folder of runs, with those that have not begun."""
    begun = {manifest.settings["seed"] for manifest in saved.values()}
    empty = [f for f in seed_folders(next(iter(saved)).parent) if not any(f.iterdir())]
    planned = {seed for manifest in saved.values() for seed in manifest.seeds}
    return begun | (planned or {int(folder.name.removeprefix("seed-")) for folder in empty})


def _resumed(saved: Manifest, given: Mapping[str, Any], in_own_folder: bool) -> Settings:
    if given.get("algorithm", algorithm := saved.settings.get("algorithm")) != algorithm:
        raise InputError("--resume keeps the run's settings, so algorithm cannot change")
    first_seed = {} if in_own_folder or not saved.seeds else {"seed": min(saved.seeds)}
    settings = Settings.read(saved.settings | first_seed | dict(given), saved.market)
    if settings.seed != (saved.settings | first_seed)["seed"]:
        raise InputError("--resume keeps the run's settings, so seed cannot change")
    return settings


def _check_same(settings: Settings, market: Market, saved: Manifest, folder: Path) -> None:
    before = Settings.read(saved.settings, saved.market).flat()
    changed = [key for key, value in settings.flat().items() if value != before.get(key)]
    changed += ["market"] * (market != saved.market)
    if changed := [key for key in changed if key != "steps"]:
        raise InputError(
            f"--resume keeps the settings of the run in {folder}, so {changed[0]} cannot change"
        )


def _market(given: Any, saved: Manifest | None) -> tuple[Market, str | None]:
    """The market, and its source. A run that goes on keeps both."""
    if saved is None:
        market = load_market(given := "default" if given is None else given)
        return market, None if isinstance(given, Market) else os.fspath(given)
    if given is not None:
        if load_market(given) != saved.market:
            raise InputError(
                "--resume keeps the run's settings, so market cannot change, and this one differs "
                "from the one in agent.json. Leave out --market to go on in that one"
            )
    elif saved.market_source and _has_changed(saved.market_source, saved.market):
        warn(
            f"{saved.market_source} no longer gives the market in which this run began. The run "
            "goes on in its own, which agent.json holds"
        )
    return saved.market, saved.market_source


def _has_changed(source: str, market: Market) -> bool:
    try:
        return Path(source).is_file() and load_market(source) != market
    except InputError:
        return True


def _located(source: str) -> str:
    path = Path(source).expanduser()
    return str(path.absolute()) if path.is_file() else source
