"""Seeded work that release 0.3.0 was the first to do, by its public names alone.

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
from duopoly_env.agent import GivenTable
from tests.release import seasons
from tests.release.seasons import ROWS, STEPS, TWO, flat
from tests.release.users_agents import cautious
from tests.release.v0_2 import cases as earlier
from tests.release.v0_3 import users_agents

STORED = Path(__file__).with_name("stored")
MARKET, AT_ONCE = "small.toml", "at-once.toml"
BENCHMARK = {"tasks": "unequal-pacing", "seeds": 2, "workers": 1}
ENTRANTS = ["uk", "shop=mine/shop.py"]
CUP = {"market": [MARKET, AT_ONCE], "episodes": 20, "workers": 1}

COMMANDS = {
    "benchmark": "learner.py --tasks unequal-pacing --seeds 1 --workers 1 --out new",
    "cotrain": f"q q --market {AT_ONCE} --steps 200 --runs 2 --workers 1 --out new",
    "score": f"uk --market {MARKET} --opponent fk --explain new.html",
    "solve": f"uk --market {AT_ONCE} --out new.csv",
}


def exported():
    return earlier.exported() | {"duopoly_env.agent.GivenTable": GivenTable}


def policy(name, **options):
    given = getattr(users_agents, name)
    return agents.from_policy(given() if name == "network" else given, **options)


POLICIES = {
    "actions": partial(policy, "actions"),
    "chances": partial(policy, "chances", information="full"),
    "logits by seat": partial(policy, "logits", logits=True),
    "greedy": partial(policy, "logits", greedy=True),
    "continuous": partial(policy, "continuous", actions="continuous"),
    "network": partial(policy, "network", logits=True),
}
MIXES = {
    "tables": lambda: {"fk": 1, "uk": 2},
    "tables that draw": lambda: {"uk": 1, "random": 1},
    "a table and PK": lambda: {"undercut": 1, "pk": 1},
    "users' agents": lambda: [(cautious, 1), (POLICIES["logits by seat"](), 2), ("uk", 1)],
}
INTERFACES = {name: seasons.INTERFACES[name] for name in seasons.INTERFACES if name != "aec"}


def through(interface, make, market=TWO):
    return INTERFACES[interface](make(), market)


def exact(make, market):
    scores = [training.score(make(), "uk", market=market, seat=seat) for seat in range(2)]
    assert {score.method for score in scores} == {"exact"}
    return flat([(score.profit, score.ceiling) for score in scores])


def stepped(envs, actions, seed=2, before_step=lambda step: None):
    record = flat(envs.reset(seed=seed)[0].sum(1))
    for step in range(2 * STEPS):
        before_step(step)
        observations, rewards, ended, cut, infos = envs.step(actions(step))
        privileged = (infos[name].sum(1) for name in ("state", "mean_sales") if name in infos)
        record += flat(observations.sum(1), rewards, ended | cut, *privileged)
    return record


def vector(market=TWO, **options):
    envs = gymnasium.make_vec("Duopoly-v0", ROWS, market=market, **options)
    if options.get("actions") == "continuous":
        return stepped(envs, lambda step: np.sin(step + np.arange(ROWS))[:, None])
    return stepped(envs, seasons.actions)


def many_markets(opponent, market=TWO, seat=0):
    """More than the engine plays in one block."""
    envs = gymnasium.make_vec("Duopoly-v0", 700, market=market, opponent=opponent, seat=seat)
    rows, record = np.arange(700), []
    envs.reset(seed=1)
    for step in range(STEPS):
        observations, rewards, ended, _, _ = envs.step((rows + step) % 5)
        record += flat(rows @ observations, rows @ rewards, rows @ ended)
    return record


def changed_once(first, second):
    envs = gymnasium.make_vec("Duopoly-v0", ROWS, market=TWO, opponent=first)
    return stepped(envs, seasons.actions, 2, lambda step: step == 3 and envs.set_opponent(second))


def parallel(market, **options):
    env, record = duopoly_env.parallel_env(market, **options), []
    for seed in 3, None:
        env.reset(seed=seed)
        for step in range(STEPS):
            chosen = {firm: (step + int(firm[-1])) % 5 for firm in env.agents}
            if options.get("actions") == "continuous":
                chosen = {firm: np.float32([action / 2 - 1]) for firm, action in chosen.items()}
            if chosen:
                observations, rewards, *_ = env.step(chosen)
                record += flat([o.sum() for o in observations.values()], list(rewards.values()))
    return record


def task(name):
    made = training.BenchmarkTask(name, 4, 100)
    facts = made.horizon, made.prices, made.stock, made.cost, made.discount, made.delay or 0
    if made.seat is None:
        envs, record = made.batch_env(ROWS), []
        envs.reset()
        for step, _ in enumerate(envs.agent_iter(20)):
            record += flat(envs.last()[0].sum(1))
            envs.step(seasons.actions(step) + 5)
        return flat(*facts, record)
    played = stepped(made.make_vec(ROWS), lambda step: seasons.actions(step) + 5, seed=None)
    return flat(*facts, made.seat, made.rival_stock, played, made.make().reset()[0])


def cotrained(market):
    study = {"market": market, "steps": 2_000, "runs": 2, "seed": 5, "workers": 1}
    return earlier.study_figures(training.cotrain("q", "q", out="new", **study))


def saved_agent(spec):
    return flat(training.evaluate(spec, "random", market=MARKET).profit)


CASES = {
    "continuous actions": partial(vector, actions="continuous"),
    "privileged infos": partial(vector, privileged=True, opponent="fk", seat=1),
    "same-step reset": partial(vector, autoreset_mode="SameStep", opponent={"fk": 1, "uk": 1}),
    "truncated seasons": partial(vector, max_episode_steps=3, opponent={"fk": 1, "uk": 1}),
    "set_opponent, a mix": partial(changed_once, "uk", {"fk": 1, "undercut": 1}),
    "set_opponent, from a mix": partial(changed_once, {"fk": 1, "undercut": 1}, "random"),
    "many markets, FK": partial(many_markets, "fk"),
    "many markets, random": partial(many_markets, "random", seat=1),
    "many markets, a mix": partial(many_markets, {"fk": 1, "uk": 2}, seat=1),
    "many markets, a mix in seat 1": partial(many_markets, {"fk": 1, "uk": 2}),
    "simultaneous, many markets": partial(many_markets, {"uk": 1, "undercut": 1}, AT_ONCE),
    "simultaneous, parallel_env": partial(parallel, AT_ONCE),
    "simultaneous, continuous": partial(parallel, AT_ONCE, actions="continuous"),
    "simultaneous, privileged infos": partial(vector, AT_ONCE, privileged=True),
    "simultaneous, batch_env": partial(earlier.batch, AT_ONCE, "hidden", 4),
    "simultaneous, aec": partial(seasons.aec, "uk", AT_ONCE),
    "simultaneous, cotrain": partial(cotrained, AT_ONCE),
    "simultaneous, exact": partial(exact, POLICIES["chances"], AT_ONCE),
    "Calvano's game": partial(parallel, "calvano.toml"),
    "the saved agent model-based": partial(saved_agent, "model-based"),
}
for _interface in INTERFACES:
    CASES[f"simultaneous, {_interface}"] = partial(through, _interface, lambda: "uk", AT_ONCE)
    for _name, _make in MIXES.items():
        CASES[f"a mix of {_name}, {_interface}"] = partial(through, _interface, _make)
    for _name in "logits by seat", "network":
        CASES[f"from_policy, {_name}, {_interface}"] = partial(through, _interface, POLICIES[_name])
for _name, _make in POLICIES.items():
    CASES[f"from_policy, {_name}, exact"] = partial(exact, _make, TWO)
    CASES[f"from_policy, {_name}, vector"] = partial(through, "vector", _make)
for _name in (
    *("default-fk", "default-uk", "seasonal-undercut", "unequal-pacing", "discounted-mixing"),
    *("segments-pacing", "default", "unequal", "segments", "simultaneous-logit"),
):
    CASES[f"BenchmarkTask, {_name}"] = partial(task, _name)
