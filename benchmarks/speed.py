"""Our speed beside each peer's, in the same run, on one core.

Usage: python benchmarks/speed.py

Actions are drawn beforehand, uniformly. The two sides of a row take turns, and the median of their
rounds is shown.
"""

import os

os.environ.update(NUMBA_NUM_THREADS="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import tempfile
from functools import cached_property, partial
from itertools import count
from statistics import median
from time import perf_counter
from unittest.mock import patch

import gymnasium
import numpy as np
import pettingzoo
from plain_numpy import solve_fk

import agents
import duopoly_env
import training
from duopoly_env.agent import TableAgent
from duopoly_env.solvers.exact import equilibrium

ROUNDS = 9
rng = np.random.default_rng(0)


def seconds(work):
    start = perf_counter()
    work()
    return perf_counter() - start


def vector(name, size, steps, **options):
    """Steps a second. Steps that only reset a copy are not counted, on either side."""
    env = gymnasium.make_vec(name, num_envs=size, **options)
    actions = rng.integers(env.single_action_space.n, size=(steps, size))
    env.reset(seed=0)

    def rate():
        start = perf_counter()
        ends = [env.step(row)[2] for row in actions]
        elapsed = perf_counter() - start
        return (actions.size - np.sum(ends)) / elapsed

    return rate


def single(name, **options):
    env = gymnasium.make(name, **options)
    actions = rng.integers(env.action_space.n, size=10_000).tolist()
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
        start, ends = perf_counter(), []
        for _ in range(5):
            envs.reset()
            for _, row in zip(envs.agent_iter(), actions, strict=True):
                ends.append(envs.last()[2])
                envs.step(row)
        elapsed = perf_counter() - start
        return (np.size(ends) - np.sum(ends)) / elapsed

    return rate


class Mixed(TableAgent):
    """A table of the equilibrium's size, which needs no solving: UK's prices, blurred."""

    @cached_property
    def table(self):
        levels = agents.make("uk", self.market, self.seat).table[..., None]
        table = np.exp(-(((np.arange(len(self.market.prices)) + 1 - levels) / 3) ** 2))
        table /= table.sum(axis=-1, keepdims=True)
        table.setflags(write=False)
        return table


def solvers():
    """Solutions a second. Each of ours is for a new market, so that none is remembered."""
    market, nudges = duopoly_env.Market(), count(1)
    assert np.allclose(solve_fk(market), equilibrium(market).values[0][0], rtol=1e-8)

    def ours():
        return 1 / seconds(partial(agents.make, "fk", market.replace(cost=10 + next(nudges) / 1e6)))

    return ours, lambda: 1 / seconds(partial(solve_fk, market))


def compare(title, ours, peer, target, rounds=ROUNDS):
    ours(), peer()
    own, other = map(median, zip(*[(ours(), peer()) for _ in range(rounds)], strict=True))
    verdict = "met" if own / other >= target else "MISSED"
    print(
        f"{title:34}{own:14,.1f}{other:14,.1f}{own / other:8.2f}{target:8g}  {verdict}", flush=True
    )


def compare_a_network():
    """A user's network through `from_policy`, beside its own passes."""
    import torch
    from torch.nn import Linear, Sequential, Tanh

    torch.manual_seed(0)
    network = Sequential(Linear(5, 64), Tanh(), Linear(64, 64), Tanh(), Linear(64, 40))
    agent, rows = agents.from_policy(network, logits=True), torch.rand(819_200, 5)

    @torch.no_grad()
    def own_pass():
        for part in rows.split(1024):
            network(part)

    def alone():
        return len(rows) / seconds(own_pass)

    against = vector("Duopoly-v0", 1024, 400, opponent=agent)
    compare("1024 markets, network; it alone", against, alone, 0.7)
    lasting = duopoly_env.Market(stock=200)  # a rival that has sold out is not asked
    against = vector("Duopoly-v0", 1024, 400, market=lasting, opponent=agent)
    compare("the same, with stock that lasts", against, alone, 0.7)
    score = partial(training.score, agent, "uk")
    rates = (lambda: 1 / seconds(score)), (lambda: 1 / seconds(own_pass))
    compare("its exact score; its own pass", *rates, 1 / 8, rounds=3)


def compare_a_network_with_memory(units):
    """The same for a GRU. The stock lasts, so that it is asked about every market at every step."""
    import torch

    torch.manual_seed(0)
    gru, head = torch.nn.GRU(5, units), torch.nn.Linear(units, 40)
    initial, rows = torch.zeros(1, 1, units), torch.rand(409_600, 5)

    def policy(observations, state):
        output, state = gru(observations[None], state)
        return head(output[0]), state

    @torch.no_grad()
    def own_pass():
        state = initial.repeat(1, 1024, 1)
        for part in rows.split(1024):
            state = policy(part, state)[1]

    agent = agents.from_policy(policy, initial_state=initial, state_axis=1, logits=True)
    against = vector("Duopoly-v0", 1024, 400, market=duopoly_env.Market(stock=200), opponent=agent)
    title = f"1024 markets, GRU of {units}; it alone"
    compare(title, against, lambda: len(rows) / seconds(own_pass), 0.6)


def share_of_training(title, learn):
    """The part of a training loop that is spent in the environment and its adapter."""
    from stable_baselines3 import PPO

    from duopoly_env.envs.sb3 import DuopolyVecEnv

    times = {"learn": [], "step_wait": []}

    def timed(kind, name):
        method = getattr(kind, name)

        def call(*arguments, **options):
            start, result = perf_counter(), method(*arguments, **options)
            times[name].append(perf_counter() - start)
            return result

        return patch.object(kind, name, call)

    learn(20_000)
    with timed(PPO, "learn"), timed(DuopolyVecEnv, "step_wait"):
        learn(100_000)
    part = sum(times["step_wait"]) / sum(times["learn"])
    print(f"{title:34}{part:.1%} is the environment; the target is under 10%")


def our_ppo(steps):
    with tempfile.TemporaryDirectory() as folder:
        training.train("uk", out=folder, steps=steps)


def plain_ppo(steps):
    from stable_baselines3 import PPO

    env = duopoly_env.sb3_vec_env(512)
    PPO("MlpPolicy", env, n_steps=32, batch_size=2048, n_epochs=4).learn(steps)


def main():
    print(f"{'a second':34}{'ours':>14}{'peer':>14}{'ratio':>8}{'target':>8}")
    for size, steps, target in (1024, 1000, 3), (64, 2000, 5):
        for rival in "fk", "uk":
            ours = vector("Duopoly-v0", size, steps, opponent=rival)
            compare(f"{size} markets, {rival}", ours, vector("CartPole-v1", size, steps), target)
    mixed, fk = (vector("Duopoly-v0", 1024, 1000, opponent=o) for o in (Mixed(seat=1), "fk"))
    compare("1024 markets, mixed table; fk", mixed, fk, 0.5)
    against_pk = vector("Duopoly-v0", 1024, 50, opponent="pk")
    compare("1024 markets, pk; one CartPole", against_pk, single("CartPole-v1"), 3)
    compare("one Duopoly-v0", single("Duopoly-v0"), single("CartPole-v1"), 1.5)
    peer = pettingzoo.make("aec", "classic/rps_v2")
    compare("AEC; rock-paper-scissors", turns(duopoly_env.env()), turns(peer), 3)
    peer = pettingzoo.make("parallel", "classic/rps_v2")
    compare("parallel; rock-paper-scissors", periods(duopoly_env.parallel_env()), periods(peer), 5)
    compare("batch_env, 1024 markets; our AEC", batched_turns(1024), turns(duopoly_env.env()), 40)
    compare("solving FK; NumPy", *solvers(), 20, rounds=3)
    compare_a_network()
    for units in 64, 32:
        compare_a_network_with_memory(units)
    share_of_training("duopoly train", our_ppo)
    share_of_training("Stable-Baselines3's own PPO", plain_ppo)


if __name__ == "__main__":
    main()
