import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy
import torch

import agents
import training
from agents.trained import BEST, pack, unpack
from agents.trained.manifest import shipped_folder
from duopoly_env import InputError, Market
from duopoly_env.baselines import parse_agent

TARGETS = {"fk": 0.975, "uk": 0.96}


def shipped(rival):
    return shipped_folder(parse_agent(f"ppo:against={rival}"), 0)


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copytree(shipped("uk"), tmp_path / "run"))


@pytest.mark.parametrize("seat", range(2))
@pytest.mark.parametrize("rival", TARGETS)
def test_the_shipped_agents_beat_the_heuristics(rival, seat):
    found = training.score(f"ppo:against={rival}", rival, seat=seat, episodes=1000)
    assert not found.sees_rival_stock
    assert found.stderr < 0.01 * found.ceiling
    assert found.profit + 2 * found.stderr >= TARGETS[rival] * found.ceiling


@pytest.mark.slow
@pytest.mark.parametrize("seat", range(2))
@pytest.mark.parametrize("rival", TARGETS)
def test_the_shipped_agents_reach_their_targets_exactly(rival, seat):
    found = training.score(f"ppo:against={rival}", rival, seat=seat)
    assert (found.method, found.sees_rival_stock) == ("exact", False)
    assert found.share >= TARGETS[rival]


@pytest.mark.parametrize("episodes", [1500, pytest.param(8000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seat", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_the_shipped_agent_against_pk(seat, episodes):
    specs = ["ppo:against=pk", "pk"][:: 1 - 2 * seat]
    found = training.evaluate(*specs, episodes=episodes)
    assert found.profit[seat] + 2 * found.stderr[seat] >= 1750


def test_the_shipped_agents_are_small_and_say_how_they_were_made():
    home = shipped("uk").parent
    assert sum(path.stat().st_size for path in home.glob("*-seat?/*")) < 3e6
    manifests = [json.loads(path.read_text()) for path in home.glob("*-seat?/agent.json")]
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
    there, at_home = agents.make(saved, "published"), agents.make(saved)
    assert there.market != at_home.market
    assert (there.policy(20) == at_home.policy(20)).all()
    assert len(np.unique(there.policy(20))) > 10
    with pytest.raises(InputError, match="horizon 50, and this market has 20"):
        agents.make(saved, Market(horizon=20))


@pytest.mark.parametrize(("weight", "words"), [(np.nan, "weights are"), (3e38, "outputs that are")])
def test_what_is_not_finite_is_refused(saved, weight, words):
    arrays, _ = unpack(saved / BEST)
    arrays["actor.head.curve.weight"][:] = weight
    (saved / BEST).write_bytes(pack(arrays))
    with pytest.raises(InputError, match=f"{words} not finite"):
        training.play(saved, "uk")


def test_a_checkpoint_that_replaces_the_file_meanwhile_does_no_harm(saved, monkeypatch):
    expected, load = unpack(saved / BEST)[0], safetensors.numpy.load

    def replace_and_load(content):
        shutil.copy(shipped("fk") / BEST, saved / BEST)
        return load(content)

    monkeypatch.setattr(safetensors.numpy, "load", replace_and_load)
    np.testing.assert_equal(unpack(saved / BEST)[0], expected)


def test_loading_starts_no_gpu_and_draws_nothing(saved, monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: pytest.fail("it looked for GPUs"))
    before = torch.get_rng_state()
    agents.make(saved)
    assert torch.get_rng_state().equal(before)
