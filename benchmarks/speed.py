"""Our speed beside each peer's, in the same run, on one core.

Usage: python benchmarks/speed.py

Actions are drawn beforehand, uniformly. The two sides of a row take turns, and the median of their
rounds is shown. Times are the process's CPU time. The rows that compare with earlier releases take
those from git.
"""

import os

os.environ.update(NUMBA_NUM_THREADS="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import io
import subprocess
import sys
import tempfile
import zipfile
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from statistics import median
from time import process_time
from unittest.mock import patch

import numpy as np
import pettingzoo
from plain_numpy import solve_fk
from stepping import batched_turns, periods, seconds, single, turns, vector

import agents
import duopoly_env
import training
from duopoly_env.agent import TableAgent
from duopoly_env.envs import MoveLog, record_in
from duopoly_env.solvers.exact import equilibrium

ROUNDS = 9
HERE = Path(__file__).parent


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
    own, other = zip(*[(ours(), peer()) for _ in range(rounds)], strict=True)
    report(title, median(own), median(other), target)


def report(title, own, other, target):
    verdict = "met" if own / other >= target else "MISSED"
    print(
        f"{title:38}{own:16,.3f}{other:16,.3f}{own / other:8.2f}{target:8.3g}  {verdict}",
        flush=True,
    )


def compare_with_the_plain_step():
    """What each feature leaves of the speed of 1,024 markets against FK."""
    markets = partial(vector, "Duopoly-v0", 1024, 1000)
    plain = markets(opponent="fk")
    for title, target, settings in [
        ("mixed table", 0.5, {"opponent": Mixed(seat=1)}),
        ("256 scenarios", 0.33, {"scenarios": range(256)}),
        ("a mix of fk and uk", 0.6, {"opponent": {"fk": 1, "uk": 1}}),
        ("privileged", 0.33, {"opponent": "fk", "privileged": True}),
        ("recorded", 0.8, {"opponent": "fk", "prepare": record}),
    ]:
        compare(f"1024 markets, {title}; fk", markets(**settings), plain, target)
    compare("one market, recorded; not", single("Duopoly-v0", record), single("Duopoly-v0"), 0.8)


def record(env):
    """Log the moves as the benchmark does."""
    record_in(MoveLog(env.market, 0, 10**6, (ROUNDS + 1) * 1024 * 1000), env)


@contextmanager
def release(commit, empty_cache=False):
    """A function that measures one of `stepping.LOOPS` in a new process, with a commit's code.

    Without a commit, that is the present code.
    """
    with tempfile.TemporaryDirectory() as folder:
        if commit:
            command = ["git", "archive", "--format=zip", commit, "duopoly_env"]
            archive = subprocess.run(command, cwd=HERE.parent, capture_output=True, check=True)
            zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        variables = os.environ | {"PYTHONPATH": folder if commit else str(HERE.parent)}
        if empty_cache:
            variables["NUMBA_CACHE_DIR"] = folder
        command, pipe = [sys.executable, HERE / "stepping.py"], subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=variables) as child:

            def measure(loop):
                print(loop, file=child.stdin, flush=True)
                return float(child.stdout.readline())

            yield measure


def compare_with_releases():
    try:
        with release(None) as ours, release("556e7e5") as earlier:
            for loop in "64 markets", "one market", "AEC":
                compare(f"{loop}; 556e7e5", partial(ours, loop), partial(earlier, loop), 1, 41)
        with release(None, empty_cache=True) as ours, release("048eaf4", empty_cache=True) as last:
            report("first run; 048eaf4", ours("first run"), last("first run"), 1 / 1.25)
    except (FileNotFoundError, subprocess.CalledProcessError):
        print("no comparison with earlier releases: that needs git and the project's history")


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
    compare("1024 markets, network; it alone", against, alone, 0.7, rounds=5)
    lasting = duopoly_env.Market(stock=200)  # a rival that has sold out is not asked
    against = vector("Duopoly-v0", 1024, 400, market=lasting, opponent=agent)
    compare("the same, with stock that lasts", against, alone, 0.7, rounds=5)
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
    compare(title, against, lambda: len(rows) / seconds(own_pass), 0.6, rounds=5)


def share_of_training(title, learn):
    """The part of a training loop that is spent in the environment and its adapter."""
    from stable_baselines3 import PPO

    from duopoly_env.envs.sb3 import DuopolyVecEnv

    times = {"learn": [], "step_wait": []}

    def timed(kind, name):
        method = getattr(kind, name)

        def call(*arguments, **options):
            start, result = process_time(), method(*arguments, **options)
            times[name].append(process_time() - start)
            return result

        return patch.object(kind, name, call)

    learn(20_000)
    with timed(PPO, "learn"), timed(DuopolyVecEnv, "step_wait"):
        learn(100_000)
    part = sum(times["step_wait"]) / sum(times["learn"])
    print(f"{title:38}{part:.1%} is the environment; the target is under 10%")


def our_ppo(steps):
    with tempfile.TemporaryDirectory() as folder:
        training.train("uk", out=folder, steps=steps)


def sb3_ppo(steps):
    from stable_baselines3 import PPO

    env = duopoly_env.sb3_vec_env(512)
    PPO("MlpPolicy", env, n_steps=32, batch_size=2048, n_epochs=4).learn(steps)


def main():
    if hasattr(os, "sched_setaffinity"):  # cores differ in speed, so both sides take the same one
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    print(f"{'a second':38}{'ours':>16}{'peer':>16}{'ratio':>8}{'target':>8}")
    for size, steps, target in (1024, 1000, 4), (64, 2000, 5):
        for rival in "fk", "uk":
            ours = vector("Duopoly-v0", size, steps, opponent=rival)
            compare(f"{size} markets, {rival}", ours, vector("CartPole-v1", size, steps), target)
    compare_with_the_plain_step()
    compare_with_releases()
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
    share_of_training("Stable-Baselines3's own PPO", sb3_ppo)


if __name__ == "__main__":
    main()
