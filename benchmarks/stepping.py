"""Loops through each interface, for `speed.py`. Each gives a function that measures a rate.

Run as a script, it measures the loops that `speed.py` names, with whichever release it imports.
"""

import sys
from functools import cache
from time import process_time

import gymnasium
import numpy as np

import duopoly_env

rng = np.random.default_rng(0)


def seconds(work):
    start = process_time()
    work()
    return process_time() - start


def vector(name, size, steps, prepare=None, **options):
    """Steps a second. Steps that only reset a copy are not counted, on either side."""
    env = gymnasium.make_vec(name, num_envs=size, **options)
    actions = rng.integers(env.single_action_space.n, size=(steps, size))
    if prepare:
        prepare(env)
    env.reset(seed=0)

    def rate():
        start = process_time()
        ends = [env.step(row)[2] for row in actions]
        elapsed = process_time() - start
        return (actions.size - np.sum(ends)) / elapsed

    return rate


def single(name, prepare=None, **options):
    env = gymnasium.make(name, **options)
    actions = rng.integers(env.action_space.n, size=10_000).tolist()
    if prepare:
        prepare(env)
    env.reset(seed=0)

    def play():
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return lambda: len(actions) / seconds(play)


def turns(env):
    """Moves a second. The steps of agents that are done take time, and are not counted."""
    env.reset(seed=0)
    actions = rng.integers(env.action_space(env.agents[0]).n, size=5_000).tolist()

    def play():
        for action in actions:
            while any(env.last()[2:4]):
                env.step(None)
                if not env.agents:
                    env.reset()
            env.step(action)

    return lambda: len(actions) / seconds(play)


def periods(env):
    """Steps of a parallel environment a second."""
    env.reset(seed=0)
    drawn = rng.integers(env.action_space(env.agents[0]).n, size=(5_000, 2)).tolist()
    actions = [dict(zip(env.agents, pair, strict=True)) for pair in drawn]

    def play():
        for action in actions:
            env.step(action)
            if not env.agents:
                env.reset()

    return lambda: len(actions) / seconds(play)


def batched_turns(size):
    """Moves a second. Rows whose firm is done take time, and are not counted."""
    envs = duopoly_env.batch_env(size)
    actions = rng.integers(envs.action_space("firm_0").n, size=(2 * envs.market.horizon + 2, size))
    envs.reset(seed=0)

    def rate():
        start, ends = process_time(), []
        for _ in range(5):
            envs.reset()
            for _, row in zip(envs.agent_iter(), actions, strict=True):
                ends.append(envs.last()[2])
                envs.step(row)
        elapsed = process_time() - start
        return (np.size(ends) - np.sum(ends)) / elapsed

    return rate


def first_run():
    """First runs a second: solving FK and taking one step, with all the compiling for both."""
    return lambda: 1 / seconds(lambda: vector("Duopoly-v0", 1024, 1, opponent="fk")())


LOOPS = {
    "64 markets": lambda: vector("Duopoly-v0", 64, 4000, opponent="fk"),
    "one market": lambda: single("Duopoly-v0"),
    "AEC": lambda: turns(duopoly_env.env()),
    "first run": first_run,
}

if __name__ == "__main__":
    loop = cache(lambda name: LOOPS[name]())
    for line in sys.stdin:
        print(loop(line.strip())(), flush=True)
