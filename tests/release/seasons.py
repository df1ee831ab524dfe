"""Seeded seasons through every interface, by the release's public names alone.

`CASES` maps a case's name to a function that plays it and returns a flat list of numbers.
"""

from functools import partial
from pathlib import Path

import gymnasium
import numpy as np

import agents
import duopoly_env
import training
from tests.release.users_agents import Dice, Patient, cautious, clearance

MARKETS = Path(__file__).with_name("stored") / "markets"
TWO, THREE = MARKETS / "power.toml", MARKETS / "three.toml"
STEPS = 12  # more than two seasons, so that the streams go on across a reset
ROWS = 3

OPPONENTS = {name: name for name in ("fk", "pk", "uk", "random", "undercut", "bayes:against=uk")}
OPPONENTS |= {"function": cautious, "full": clearance, "dice": Dice, "patient": Patient}
OLIGOPOLISTS = "uk", "random", "function", "dice"


def flat(*parts):
    return [number for part in parts for number in np.ravel(part).astype(float).tolist()]


def embedded(opponent, market, seat):
    """The environments take no class, so it is made into an agent for each other seat."""
    if not isinstance(opponent, type):
        return opponent
    seats = range(duopoly_env.load_market(market).firms)
    return [agents.make(opponent, market, other) for other in seats if other != seat]


def actions(step):
    return (step + 2 * np.arange(ROWS)) % 5


def aec(agent, market):
    firms = duopoly_env.load_market(market).firms
    seated = [agents.make(agent if seat else "random", market, seat) for seat in range(firms)]
    env, record = duopoly_env.env(market, [one.information for one in seated]), []
    for seed in 5, None:
        env.reset(seed=seed)
        for one in seated:
            one.reset(seed)
        for firm in env.agent_iter():
            observation, reward, ended, _, _ = env.last()
            seat = env.possible_agents.index(firm)
            record += flat(seat, reward, ended, observation.sum())
            env.step(None if ended else seated[seat].act(observation))
    return record


def single(opponent, market, seat=0, information="hidden"):
    opponent = embedded(opponent, market, seat)
    env = gymnasium.make(
        "Duopoly-v0", market=market, opponent=opponent, seat=seat, information=information
    )
    record = flat(env.reset(seed=7)[0])
    for step in range(STEPS):
        observation, reward, ended, _, _ = env.step(step % 5)
        record += flat(observation, reward, ended)
        if ended:
            record += flat(env.reset()[0])
    return record


def vector(opponent, market, seat, seed):
    opponent = embedded(opponent, market, seat)
    envs = gymnasium.make_vec("Duopoly-v0", ROWS, market=market, opponent=opponent, seat=seat)
    record = flat(envs.reset(seed=seed)[0].sum(1))
    for step in range(STEPS):
        observations, rewards, _, _, _ = envs.step(actions(step))
        record += flat(observations.sum(1), rewards)
    return record


def sb3(opponent, market):
    envs = duopoly_env.sb3_vec_env(ROWS, market, embedded(opponent, market, 0))
    envs.seed(3)
    record = flat(envs.reset().sum(1))
    for step in range(STEPS):
        observations, rewards, _, _ = envs.step(actions(step))
        record += flat(observations.sum(1), rewards)
    return record


def lineup(agent, market):
    return [agent, "random", agent][: duopoly_env.load_market(market).firms]


def play(agent, market):
    season = training.play(*lineup(agent, market), market=market, seed=11)
    return flat(season.times, season.prices, season.stock, season.profit)


def evaluate(agent, market):
    found = training.evaluate(*lineup(agent, market), market=market, episodes=20, seed=2)
    return flat(found.profit, found.std, found.leftover, found.stderr)


def score(agent, market):
    found = training.score(agent, "uk", market=market, seat=1, episodes=120, seed=4)
    return flat(found.profit, found.stderr, found.ceiling)


def punish(agent, market):
    found = training.punish("uk", agent, market=market, episodes=20, seed=6)
    return flat(found.profit_change, found.stderr)


INTERFACES = {
    "aec": aec,
    "single": single,
    "vector": partial(vector, seat=1, seed=8),
    "vector with a list of seeds": partial(vector, seat=0, seed=[4, 9, 1]),
    "sb3_vec_env": sb3,
    "play": play,
    "evaluate": evaluate,
}

CASES = {}
for _interface, _run in INTERFACES.items():
    for _name, _agent in OPPONENTS.items():
        CASES[f"{_interface}, {_name}"] = partial(_run, _agent, TWO)
        if _name in OLIGOPOLISTS:
            CASES[f"{_interface}, {_name}, three firms"] = partial(_run, _agent, THREE)
for _name in "pk", "dice":
    CASES[f"score, {_name}"] = partial(score, OPPONENTS[_name], TWO)
    CASES[f"punish, {_name}"] = partial(punish, OPPONENTS[_name], TWO)
for _name in "belief", "full":
    CASES[f"single, {_name} information"] = partial(single, "uk", TWO, 1, _name)
CASES["play, the default market"] = partial(play, "undercut", "default")
CASES["play, the published market"] = partial(play, "fixed", "published")
CASES["play, a shipped network"] = partial(play, "ppo:against=uk", "default")
