"""Version 1 of the tasks is frozen. If a figure here moves, the benchmark needs a new version."""

import copy
import os
import pickle

import numpy as np
import pytest

import agents
import duopoly_env
import training
from duopoly_env import InputError
from training.benchmarking import TRACKS, BenchmarkTask, task_named
from training.evaluation import ceiling

CEILINGS = {
    "default-fk": 1733.543593,
    "default-uk": 1836.357416,
    "seasonal-undercut": 816.370617,
    "unequal-pacing": 474.465689,
    "discounted-mixing": 830.289739,
    "segments-pacing": 470.511594,
}
CEILINGS_AGAINST_RANDOM = {
    "default": (2393.210905, 2393.795537),
    "unequal": (536.397433, 892.800954),
    "segments": (560.373482, 560.839933),
    "simultaneous-logit": (539.395235, 539.395235),
}


def test_the_ceilings_are_frozen():
    for track in "few-seasons", "many-seasons":
        found = {task: ceiling(task_named(task).rival) for task in TRACKS[track].tasks}
        assert found == pytest.approx(CEILINGS, abs=1e-4)
    assert TRACKS["self-play"].tasks == tuple(CEILINGS_AGAINST_RANDOM)
    for task, pinned in CEILINGS_AGAINST_RANDOM.items():
        found = [ceiling(agents.Random(task_named(task).market, 1 - s)) for s in range(2)]
        assert found == pytest.approx(pinned, abs=1e-4)


def test_the_budgets_are_frozen():
    budgets = {
        name: [track.budget(task_named(task)) for task in track.tasks[1:3]]
        for name, track in TRACKS.items()
    }
    assert budgets == {
        "online": [2_000, 2_000],
        "few-seasons": [50_000, 20_000],
        "many-seasons": [2_000_000, 800_000],
        "self-play": [800_000, 800_000],
    }


def test_online_has_twenty_scenarios_with_half_in_each_seat():
    tasks = list(map(task_named, TRACKS["online"].tasks))
    assert [task.name for task in tasks] == [str(1_000_001 + n) for n in range(20)]
    assert [task.seat for task in tasks] == [1, 0] * 10
    assert tasks[0].market == duopoly_env.scenario(1_000_001, seat=1).market


def test_a_task_shows_neither_its_number_nor_its_market():
    task = BenchmarkTask(1_000_001, 0, 100)
    assert b"1000001" not in (pickled := pickle.dumps(task)) and b"Market" not in pickled
    assert [name for name in dir(task.usage) if name[0] != "_"] == ["extras", "steps"]


@pytest.mark.slow
@pytest.mark.parametrize("task", list(CEILINGS)[2:])
def test_a_small_task_is_not_solved_by_a_rule_of_thumb(task):
    _, market, _, rival = task_named(task)
    where = {"market": market, "seat": 1 - rival.seat}
    reachable = training.score("uk", rival, attainable=True, **where).attainable
    for spec in "uk", *(f"fixed:price={price}" for price in market.prices):
        assert training.score(spec, rival, **where).profit < 0.95 * reachable


def test_steps_add_up_over_environments_that_the_seed_decides():
    def rewards(seed):
        task = BenchmarkTask("unequal-pacing", seed, 100)
        one, many = task.make(), task.make_vec(200, actions="continuous")
        one.reset(), many.reset()
        one.step(19)
        earned = many.step(np.zeros((200, 1)))[1].tolist()
        assert task.usage.steps == {0: 201} and not task.usage.extras
        return earned

    assert rewards(1) == rewards(1) != rewards(2)


@pytest.mark.slow
def test_stable_baselines3s_steps_count():
    task = BenchmarkTask("segments-pacing", 0, 100)
    envs = task.sb3_vec_env(4)
    envs.reset()
    envs.step(np.full(4, 9))
    assert task.usage.steps == {1: 4}


def test_a_task_tells_a_firm_only_its_own_facts():
    told = {k: v for k, v in vars(BenchmarkTask("unequal-pacing", 3, 9)).items() if k[0] != "_"}
    del told["usage"], told["prices"]
    assert told == {
        **{"name": "unequal-pacing", "seed": 3, "steps": 9, "seat": 0, "horizon": 20},
        **{"stock": 5, "rival_stock": 9, "cost": 10, "discount": 1, "delay": 0.3},
    }


def test_privileges_are_noted():
    task = BenchmarkTask("unequal-pacing", 0, 100)
    task.make_vec(2, privileged=True)
    copy.deepcopy(task.make(information="full")).state()
    assert task.usage.extras == {"privileged", "full", "copy", "state"}


def test_only_a_copy_of_an_environment_is_marked():
    task = BenchmarkTask("unequal-pacing", 0, 100)
    env = task.make()
    for held in {"task": task}, task.make, task.usage:
        copy.deepcopy(held), pickle.dumps(held)
    pickle.loads(pickle.dumps(copy.deepcopy(task))).make().step(0)
    assert (task.usage.steps, task.usage.extras) == ({0: 1}, set())
    pickle.dumps(env)
    assert task.usage.extras == {"pickle"}


def test_a_task_refuses_what_it_could_not_count(monkeypatch):
    task = BenchmarkTask("unequal-pacing", 0, 100)
    with pytest.raises(InputError, match="the task sets opponent"):
        task.make(opponent="random")
    with pytest.raises(InputError, match="has a rival: use make"):
        task.batch_env(2)
    with pytest.raises(InputError, match="is self-play"):
        BenchmarkTask("unequal", 0, 100).make_vec(2)
    monkeypatch.setattr(os, "getpid", lambda: -1)
    with pytest.raises(InputError, match="another process"):
        task.make()
