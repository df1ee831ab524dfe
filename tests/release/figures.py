"""What the stored files give when they are opened, by the release's public names alone."""

import json
from pathlib import Path

import duopoly_env
import training
from tests.release.seasons import flat

STORED = Path(__file__).with_name("stored")

RUNS = {
    "ppo": {"opponent": "uk"},
    "dqn": {"opponent": "fk", "algorithm": "dqn", "seat": 1, "information": "full"},
    "recurrent-ppo": {"opponent": "uk", "algorithm": "recurrent-ppo"},
    "self-play": {"opponent": "self"},
    "mix": {"opponent": {"fk": 3, "uk": 1}, "information": "belief", "warm_start": "uk"},
    "function": {"opponent": "undercut", "market": "markets/function.toml"},
    "three": {"opponent": ["uk", "undercut"], "market": "markets/three.toml"},
    "seeds": {"opponent": "uk", "seeds": 2, "seed": 3, "workers": 1},
    "interrupted": {"opponent": "uk", "steps": 10**9},
}
"""How each folder in `stored/runs` was trained."""


def frozen(name):
    """What `freeze.py` recorded in a file beside this one."""
    return json.loads(STORED.with_name(name).read_bytes())


def assert_holds(now, then, place="the document"):
    """Check that a document still has all that it had. New keys and format versions are allowed."""
    if isinstance(then, dict):
        for key in then.keys() - {"format_version"}:
            assert key in now, f"{place} has lost {key}"
            assert_holds(now[key], then[key], f"{place}/{key}")
    elif isinstance(then, list):
        for index, entries in enumerate(zip(now, then, strict=True)):
            assert_holds(*entries, f"{place}/{index}")
    else:
        assert now == then, place


def market_of(run):
    return RUNS[run].get("market", "markets/power.toml")


def saved_agents():
    """Every spec in `stored/runs`: the folders, and the files of last weights."""
    folders = sorted(path.parent.relative_to(STORED) for path in STORED.glob("runs/**/agent.json"))
    return [spec.as_posix() for f in folders for spec in (f, f / "last.safetensors")]


def agent_figures(spec):
    """A saved agent's profit against random prices, which show it every situation, in each seat."""
    market = duopoly_env.load_market(STORED / market_of(spec.split("/")[1]))
    figures = []
    for seat in range(2):
        seated = ["random"] * market.firms
        seated[seat] = STORED / spec
        found = training.evaluate(*seated, market=market, episodes=50)
        figures += flat(found.profit, found.leftover)
    return figures


def market_figures(name):
    """What two or three baselines earn in a stored market file."""
    market = duopoly_env.load_market(STORED / "markets" / name)
    if market.firms > 2:
        return flat(training.evaluate("uk", "fixed", "uk", market=market, episodes=50).profit)
    found = training.evaluate("fk", "uk", market=market)
    return flat(found.profit, found.std, found.leftover, training.cartel_profit(market))
