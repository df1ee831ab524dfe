import json
import random
from pathlib import Path

import numpy as np
import pytest
import torch

import agents
import training
from agents.trained import unpack
from duopoly_env import InputError, load_market
from tests.reference import LOPSIDED
from tests.release.figures import STORED, market_of
from training.learning import LearnerSetup, PlayedSeasons, make_options, play_seasons
from training.learning.sb3.networks import Networks
from training.learning.sb3.ppo import advantages
from training.learning.sb3.training_env import TrainingEnv

SMALL = {"envs": 64, "batch_size": 256}
SHORT = LOPSIDED.replace(horizon=4, stock=(2, 3))
BRIEF = {"steps": 3000, "envs": 64, "rollout": 4, "batch_size": 128, "learning_rate": 0.01}


def build(name, seat, market=LOPSIDED, **options):
    return make_options(name, market, SMALL | options).build(
        LearnerSetup(market, (seat,), "hidden", 0)
    )


def play_beside(learner, rival):
    (seat,) = learner.task.seats
    with learner.running():
        while learner.progress < 1:
            pair = [learner.explorer(seat), rival][:: 1 - 2 * seat]
            part = PlayedSeasons(seat, play_seasons(pair, 45, learner.steps))
            learner.steps += part.steps
            learner.learn([part])


def assert_learned(before, after, seat):
    """In the short market, it has made up half of what it first lacked of the ceiling."""
    ceiling = training.score("uk", "uk", market=SHORT, seat=seat).ceiling
    assert ceiling - after < 0.5 * (ceiling - before)


def share(agent, seat):
    return training.score(agent, "uk", market=LOPSIDED, seat=seat).share


@pytest.mark.parametrize(("algorithm", "seat"), [("ppo", 0), ("dqn", 1), ("recurrent-ppo", 0)])
def test_each_algorithm_learns_for_its_own_seat(quick, algorithm, seat):
    settings = {"market": SHORT, "seat": seat}
    run = quick("uk", algorithm=algorithm, **settings, **BRIEF).runs[0]
    assert_learned(run.curve[0].profit, run.best.profit, seat)
    again = training.score("run", "uk", **settings)
    assert again.profit == pytest.approx(run.best.profit, abs=1e-6 + 6 * again.stderr)
    assert list(Path("run/tensorboard").iterdir())


@pytest.mark.parametrize(
    "algorithm",
    ["ppo", *(pytest.param(n, marks=pytest.mark.slow) for n in ("dqn", "recurrent-ppo"))],
)
def test_they_learn_with_simultaneous_moves(quick, algorithm):
    settings = {"market": SHORT.replace(moves="simultaneous"), "seat": 1}
    run = quick("uk", algorithm=algorithm, **settings, **BRIEF).runs[0]
    again = training.score("run", "uk", **settings)
    assert again.ceiling - run.best.profit < 0.5 * (again.ceiling - run.curve[0].profit)
    assert again.profit == pytest.approx(run.best.profit, abs=1e-6 + 6 * again.stderr)
    assert list(run.baselines) == ["uk"]


@pytest.mark.parametrize(("algorithm", "seat"), [("ppo", 1), ("dqn", 0)])
def test_they_learn_from_whole_seasons_too(algorithm, seat):
    def profit():
        return training.score(learner.agent(seat), "uk", market=SHORT, seat=seat).profit

    learner = build(algorithm, seat, SHORT, **BRIEF)
    before = profit()
    play_beside(learner, agents.make("uk", SHORT, 1 - seat))
    assert_learned(before, profit(), seat)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "seat", "steps"),
    [("ppo", 0, 25_000), ("dqn", 1, 25_000), ("recurrent-ppo", 0, 16_000)],
)
def test_each_algorithm_comes_to_beat_uk(quick, algorithm, seat, steps):
    best = quick("uk", algorithm=algorithm, seat=seat, steps=steps, **SMALL).runs[0].best
    assert best.share > share("uk", seat)
    again = training.score("run", "uk", market=LOPSIDED, seat=seat)
    assert again.profit == pytest.approx(best.profit, abs=1e-6 + 6 * again.stderr)
    assert list(Path("run/tensorboard").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "seat"), [("ppo", 1), ("dqn", 0)])
def test_they_come_to_beat_uk_from_whole_seasons_too(algorithm, seat):
    learner = build(algorithm, seat, steps=25_000)
    play_beside(learner, agents.make("uk", LOPSIDED, 1 - seat))
    assert share(learner.agent(seat), seat) > share("uk", seat)


def test_a_learner_has_generators_of_its_own():
    states = []
    for seed in range(2):
        random.seed(seed), np.random.seed(seed), torch.manual_seed(seed)  # noqa: NPY002
        play_beside(learner := build("dqn", 0, steps=1000), agents.make("uk", LOPSIDED, 1))
        states.append(learner.state())
        assert np.random.rand() == np.random.RandomState(seed).rand()  # noqa: NPY002
        assert torch.get_rng_state().equal(torch.Generator().manual_seed(seed).get_state())
    np.testing.assert_equal(*states)


def test_recurrent_ppo_is_no_co_learner():
    with pytest.raises(InputError, match="use ppo"):
        build("recurrent-ppo", 0).explorer(0)


@pytest.mark.parametrize("run", ["ppo", "dqn"])
def test_a_seed_trains_the_weights_that_it_did_in_the_release(quick, run):
    settings = json.loads((STORED / "runs" / run / "agent.json").read_text())["settings"]
    quick(market=STORED / market_of(run), **settings)
    then, now = (unpack(f / "last.safetensors")[0] for f in (STORED / "runs" / run, Path("run")))
    assert now.keys() == then.keys()
    for name in then:
        assert now[name] == pytest.approx(then[name], abs=1e-4)


def test_a_minibatch_of_one_step_is_survived(quick):
    quick(algorithm="recurrent-ppo", envs=13, rollout=5, batch_size=32, steps=200, width=4)
    assert all(np.isfinite(a).all() for a in unpack(Path("run/last.safetensors"))[0].values())


def test_a_warm_start_imitates_and_is_labelled(quick, monkeypatch):
    monkeypatch.setattr("training.learning.sb3.imitation._UPDATES", 200)
    teacher = agents.make("uk", LOPSIDED, 0)
    run = quick("fk", algorithm="ppo", warm_start=teacher, **SMALL).runs[0]
    assert run.origin == "warm start from <UnknownStrategy>"
    assert run.curve[0].profit == pytest.approx(run.baselines["uk"], rel=0.02)


@pytest.mark.parametrize(
    ("seat", "changes"),
    [(0, {}), (1, {"salvage": 40}), (1, {"sales": "bernoulli"}), (0, {"stock": "unlimited"})]
    + [(seat, {"moves": "simultaneous"}) for seat in range(2)],
)
def test_the_control_variate_keeps_a_policys_value(seat, changes):
    market, size = LOPSIDED.replace(discount=1, **changes), 4000
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        networks = Networks(LearnerSetup(market, (seat,), "hidden", 0), 8, recurrent=False)
    networks.critic[-1].weight.data *= 30  # a bad critic must do no harm either
    rival = "uk" if market.simultaneous else "fk"
    training_env = TrainingEnv(networks, {seat: [agents.make(rival, market, 1 - seat)]}, size)
    training_env.seed(0)
    training_env.reset()
    totals, playing = np.zeros(size), np.ones(size, bool)
    while playing.any():
        _, rewards, ended, _ = training_env.step(np.full(size, 4))
        totals += playing * rewards / networks.scale
        playing &= ~ended
    expected = training.score("fixed:price=170", rival, market=market, seat=seat).profit
    assert abs(totals.mean() - expected) < 1e-3 + 4 * totals.std() / size**0.5 < 0.07 * expected


def test_with_unlimited_stock_the_values_are_of_the_same_size():
    networks = build("ppo", 0, klein := load_market("klein")).networks
    monopoly = klein.horizon * 0.25
    assert 0.5 < monopoly * networks.scale <= 4


def test_advantages_are_the_discounted_sums_of_errors():
    rewards, values = np.random.default_rng(0).random((2, 3, 5))
    errors = rewards + 0.9 * np.pad(values[:, 1:], [(0, 0), (0, 1)]) - values
    sums = [errors[:, period:] @ (0.9 * 0.7) ** np.arange(5 - period) for period in range(5)]
    assert advantages(rewards, values, 0.9, 0.7) == pytest.approx(np.transpose(sums))
