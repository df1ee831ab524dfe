import json
import pickle
import shutil
from pathlib import Path

import pytest
import torch

import agents
import training
from agents.trained.manifest import shipped_folder
from duopoly_env import InputError, Market

TARGETS = {"fk": 0.975, "uk": 0.96}


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copytree(shipped_folder("ppo:against=uk", 0), tmp_path / "run"))


@pytest.mark.parametrize("seat", range(2))
@pytest.mark.parametrize("rival", TARGETS)
def test_the_shipped_agents_beat_the_heuristics(rival, seat):
    found = training.score(f"ppo:against={rival}", rival, seat=seat)
    assert (found.method, found.sees_rival_stock) == ("exact", False)
    assert found.share >= TARGETS[rival]


@pytest.mark.parametrize("seat", range(2))
def test_the_shipped_agent_against_pk(seat):
    specs = ["ppo:against=pk", "pk"][:: 1 - 2 * seat]
    found = training.evaluate(*specs, episodes=8000)
    assert found.profit[seat] + 2 * found.stderr[seat] >= 1750


def test_the_shipped_agents_are_small_and_say_how_they_were_made():
    home = shipped_folder("ppo:against=uk", 0).parent
    assert sum(path.stat().st_size for path in home.glob("*/*")) < 3e6
    manifests = [json.loads(path.read_text()) for path in home.glob("*/agent.json")]
    assert [m["origin"] for m in manifests] == ["from scratch"] * 6
    assert all(m["command"].startswith("duopoly train --opponent") for m in manifests)


def test_loading_unpickles_nothing(saved, monkeypatch):
    for module, name in (pickle, "load"), (pickle, "loads"), (pickle, "Unpickler"), (torch, "load"):
        monkeypatch.setattr(module, name, None)
    assert agents.make(saved).memoryless


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        ("best.safetensors", lambda raw: raw[:-100], "damaged"),
        ("best.safetensors", lambda raw: raw[:-1] + bytes([raw[-1] ^ 1]), "checksum"),
        ("agent.json", lambda raw: raw[:50], "not valid JSON"),
        ("agent.json", lambda raw: raw.replace(b'"width": 64', b'"width": 32'), "do not fit"),
        ("agent.json", lambda raw: raw.replace(b'_version": 1', b'_version": 9'), "upgrade"),
        ("agent.json", lambda raw: raw.replace(b'"horizon": 50', b'"horizon": -1'), "horizon"),
    ],
)
def test_damage_is_named(saved, name, damage, words):
    (saved / name).write_bytes(damage((saved / name).read_bytes()))
    with pytest.raises(InputError, match=words):
        agents.make(saved)


def test_it_plays_in_a_market_that_differs_only_in_demand(saved):
    assert training.play(saved, "uk", market="published", seed=0).profit[0] > 0
    with pytest.raises(InputError, match="horizon 50, and this market has 20"):
        agents.make(saved, Market(horizon=20))
