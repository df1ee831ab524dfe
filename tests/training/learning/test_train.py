import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import agents
import training
from agents.trained import unpack
from duopoly_env import InputError, Market
from tests.reference import LOPSIDED
from training.learning.opponents import Mixture
from training.learning.sb3.training_env import TrainingEnv

QUICK = {"market": "small.toml", "envs": 64, "batch_size": 256, "steps": 2048}


@pytest.mark.parametrize(
    ("algorithm", "seat", "steps"),
    [("ppo", 0, 60_000), ("ppo", 1, 60_000), ("dqn", 1, 50_000), ("recurrent-ppo", 0, 25_000)],
)
def test_each_algorithm_learns_for_its_own_seat(folder, algorithm, seat, steps):
    settings = QUICK | {"steps": steps, "algorithm": algorithm, "seat": seat}
    best = training.train("uk", out="run", **settings).runs[0].best
    assert best.share > training.score("uk", "uk", market=LOPSIDED, seat=seat).share
    again = training.score("run", "uk", market=LOPSIDED, seat=seat)
    assert again.profit == pytest.approx(best.profit, abs=1e-6 + 6 * again.stderr)


def test_a_runs_folder_and_its_seed(folder):
    Path("settings.toml").write_text('opponent = "fk"\nlearning-rate = 0.001\nwidth = 8\nseed = 5')
    for name in "one", "two":
        training.train(out=name, config="settings.toml", width=16, **QUICK)
    files = {path.name for path in Path("one").iterdir()} - {".lock"}
    weights = {"best.safetensors", "last.safetensors"}
    assert files == weights | {"agent.json", "result.json", "curve.png", "tensorboard"}
    settings = json.loads(Path("one/agent.json").read_text())["settings"]
    assert (settings["learning_rate"], settings["width"], settings["seed"]) == (0.001, 16, 5)
    one, two = (unpack(Path(name, "last.safetensors"))[0] for name in ("one", "two"))
    assert all(one[name].equal(two[name]) for name in one)


def test_a_folder_in_use_is_left_alone(folder):
    training.train(out="run", **QUICK)
    before = Path("run/last.safetensors").read_bytes()
    for options, words in ({}, "--overwrite"), ({"resume": True, "seed": 9}, "seed cannot change"):
        with pytest.raises(InputError, match=words):
            training.train(out="run", **QUICK | options)
    with pytest.raises(InputError, match="z must be"):
        training.train("pk:z=-1", out="run", overwrite=True, **QUICK)
    with FileLock("run/.lock"), pytest.raises(InputError, match="still running"):
        training.train(out="run", overwrite=True, **QUICK)
    assert Path("run/last.safetensors").read_bytes() == before


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_loads_and_resumes(folder, interruption):
    command = "duopoly train --market small.toml --out run --steps 1000000000 --envs 64".split()  # noqa: SIM905

    def saved_steps():
        started = Path("run/agent.json").exists()
        return started and json.loads(unpack(Path("run/last.safetensors"))[1])["steps"]

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not saved_steps() and process.poll() is None:
            time.sleep(0.1)
        process.send_signal(interruption)
        assert "Traceback" not in process.communicate()[1]
    assert agents.make("run", LOPSIDED).memoryless
    assert (done := saved_steps()) > 0
    assert training.train(out="run", resume=True, steps=done + 1024).runs[0].steps == done + 1024


def test_self_play_reports_nash_conv(folder):
    run = training.train("self", out="run", **QUICK).runs[0]
    assert run.best.nash_conv == pytest.approx(training.nash_conv("run", "run", market=LOPSIDED))
    assert all(reading.collusion_index is not None for reading in run.curve)
    assert training.train(out="run", resume=True, steps=4096).runs[0].steps == 4096


def test_a_mix_with_a_users_agent_in_both_seats(folder):
    Path("mine.py").write_text("def low(view): return 80")
    mix = {"fk": 3, "mine.py:low": 1}
    best = training.train(mix, out="run", seat="both", **QUICK).runs[0].best
    scores = [
        [training.score("run", r, market=LOPSIDED, seat=s).profit for r in mix] for s in (0, 1)
    ]
    assert best.profit == pytest.approx(np.mean(scores, axis=0) @ [0.75, 0.25], rel=0.02)


def test_a_mix_is_drawn_by_weight_once_a_season():
    members = [agents.make(f"fixed:price={price}", LOPSIDED, 1) for price in (50, 300)]
    mix, slots = Mixture(members, [3, 1]).for_batch(4000, 0), np.arange(4000)
    opening, later = np.zeros((4000, 5), np.float32), np.full((4000, 5), 0.5, np.float32)
    first, second, next_season = (mix.act_many(seen, slots) for seen in (opening, later, opening))
    assert np.mean(first == 1) == pytest.approx(0.75, abs=0.03)
    assert first.tolist() == second.tolist() != next_season.tolist()


def test_a_warm_start_imitates_and_is_labelled(folder):
    run = training.train("fk", out="run", warm_start="uk", **QUICK).runs[0]
    assert run.origin == "warm start from uk"
    assert run.curve[0].profit == pytest.approx(run.baselines["uk"], rel=0.02)


def test_several_seeds(folder):
    found = training.train(out="runs", seeds=2, **QUICK | {"steps": 8192})
    profits = [training.score(name, "uk", market=LOPSIDED).profit for name in found.folders]
    assert found.profit == pytest.approx(np.mean(profits))
    assert found.interval[1] - found.profit == pytest.approx(12.7062 * np.ptp(profits) / 2, 1e-4)


def test_an_oligopoly(folder):
    market = Market(horizon=6, stock=[2, 3, 2], prices=[50, 100, 200])
    training.train(["fixed", "random"], out="run", **QUICK | {"market": market, "seat": 1})
    assert training.evaluate("fixed", "run", "random", market=market, episodes=50).profit[1] > 0


@pytest.mark.parametrize("sales", ["poisson", "bernoulli"])
@pytest.mark.parametrize("seat", range(2))
def test_taking_out_the_luck_keeps_a_policys_value(seat, sales):
    market = LOPSIDED.replace(discount=1, sales=sales)
    training_env = TrainingEnv(
        market, {seat: [agents.make("fk", market, 1 - seat)]}, "hidden", 8000, width=8
    )
    training_env.critic[-1].weight.data *= 30  # a bad critic must do no harm either
    training_env.seed(0)
    training_env.reset()
    totals, playing = np.zeros(8000), np.ones(8000, bool)
    while playing.any():
        _, rewards, ended, _ = training_env.step(np.full(8000, 4))
        totals += playing * rewards * (300 * market.stock[seat] / 4)
        playing &= ~ended
    expected = training.score("fixed:price=170", "fk", market=market, seat=seat).profit
    assert abs(totals.mean() - expected) < 4 * totals.std() / np.sqrt(8000) < 0.05 * expected


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"learning_rte": 1}, "Did you mean 'learning_rate'"),
        ({"algorithm": "sac"}, "'ppo', 'dqn' or 'recurrent-ppo'"),
        ({"seat": 2}, "seat must be"),
        ({"steps": 0}, "steps"),
        ({"opponent": {"fk": 0}}, "weight"),
        ({"resume": True}, "no run to resume"),
    ],
)
def test_bad_settings(folder, settings, words):
    with pytest.raises(InputError, match=words):
        training.train(out="run", **settings)
    assert not Path("run").exists()
