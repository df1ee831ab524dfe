"""Seeded work that release 0.4.0 was the first to do, by its public names alone.

`CASES` maps a case's name to a function that returns a flat list of numbers. Some of them write in
the working folder, which holds a copy of `stored`.
"""

from functools import partial
from pathlib import Path

import gymnasium
import numpy as np

import agents
import duopoly_env
import training
from duopoly_env import Scenario
from tests.release import seasons
from tests.release.seasons import ROWS, STEPS, flat
from tests.release.v0_2.cases import study_figures
from tests.release.v0_3 import cases as earlier

STORED = Path(__file__).with_name("stored")
MARKET, TABLE = "small.toml", "table.toml"
BENCHMARK = {"tasks": [3], "seeds": 2, "workers": 1}
STUDY = {"market": MARKET, "steps": 500, "runs": 2, "seed": 5, "workers": 1}
ENTRANTS = ["uk", "shop=mine/shop.py"]
CUP = {"market": {"small": MARKET, "table": TABLE}, "episodes": 20, "workers": 1}

COMMANDS = {
    "advise": f"sales.csv --market {MARKET}",
    "compare": "online/q online/bandit",
}

exported = earlier.exported


def running_mean(observations, state):
    state = {"mean": 0.7 * state["mean"] + 0.3 * observations.sum(axis=1)}
    return np.sin(np.outer(state["mean"], np.arange(5))), state


def with_memory():
    return agents.from_policy(running_mean, initial_state={"mean": np.zeros(1)}, logits=True)


def own_scenarios():
    return [Scenario(MARKET, "uk"), Scenario(TABLE, "random"), Scenario(MARKET, "fk")]


def vector(size, make, **options):
    envs = gymnasium.make_vec("Duopoly-v0", size, scenarios=make(), **options)
    rows, record = np.arange(1, size + 1), flat(envs.reset(seed=2)[1]["scenario"].sum())
    for step in range(4 * STEPS):
        observations, rewards, _, _, infos = envs.step((rows + step) % 5)
        record += flat(rows @ observations.sum(1), rows @ rewards, rows @ infos["scenario"])
    return record


def single():
    env, record = gymnasium.make("Duopoly-v0", scenarios=own_scenarios(), keep=2), []
    for season in range(8):
        record += flat(env.reset(seed=None if season else 3)[1]["scenario"], env.step(1)[0])
    return record


def sb3():
    envs = duopoly_env.sb3_vec_env(ROWS, scenarios=own_scenarios())
    envs.seed(3)
    record = flat(envs.reset().sum(1))
    for step in range(STEPS):
        observations, rewards, _, infos = envs.step(seasons.actions(step))
        record += flat(observations.sum(1), rewards, [info["scenario"] for info in infos])
    return record


def online():
    [run] = training.benchmark("learner.py", "online", **BENCHMARK | {"seeds": 1}).runs
    return flat(run.earned, run.final, run.curve)


def cotrained():
    return study_figures(training.cotrain("rule.py", "q", out="new", **STUDY))


def saved_agent(spec):
    return flat(training.evaluate(spec, "random", market=MARKET).profit)


CASES = {
    "numbered scenarios": partial(vector, 300, lambda: range(4), seat=1),
    "own scenarios, kept": partial(vector, ROWS, own_scenarios, keep=2),
    "own scenarios, single": single,
    "own scenarios, sb3_vec_env": sb3,
    "the track online": online,
    "cotrain, a rule and q": cotrained,
    "the market file table.toml": lambda: flat(training.evaluate("uk", "fk", market=TABLE).profit),
    "the saved agent study/run-0/seat-0": partial(saved_agent, "study/run-0/seat-0"),
}
for _interface in earlier.INTERFACES:
    CASES[f"a policy with memory, {_interface}"] = partial(earlier.through, _interface, with_memory)
