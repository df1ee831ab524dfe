"""Time and peak memory as the work grows, and on one core and on all. Linux only.

Usage: python benchmarks/scale.py [growth] [sizes] [threads] [commands]

Each measurement has a process of its own, which first runs every kernel on a tiny market. Memory
is how far the peak rises after that.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from subprocess import DEVNULL
from time import perf_counter

PROGRAM = """
import resource, time, gymnasium, numpy as np, agents, training
from duopoly_env import LogitDemand, Market, load_market

def step(size, market="default"):
    env, actions = gymnasium.make_vec("Duopoly-v0", size, market=market), np.full(size, 15)
    env.reset(seed=0)
    for _ in range(2000):
        env.step(actions)

tiny = Market(horizon=2, stock=2)
step(2, tiny), training.score("pk", "uk", market=tiny), training.evaluate("fk", "uk", market=tiny)
training.play(*["uk"] * 10, market=Market(horizon=2, stock=[2] * 10))
agents.make("equilibrium:rounds=3", tiny)
{setup}
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
before, start = peak(), time.perf_counter()
{work}
print(time.perf_counter() - start, peak() - before, peak())
"""
CORES = str(os.cpu_count())


def measure(work, setup="", threads="1"):
    """Seconds, the rise of the peak memory in MB, and that peak."""
    command = [sys.executable, "-c", PROGRAM.format(setup=setup, work=work)]
    variables = os.environ | {"NUMBA_NUM_THREADS": threads}
    return tuple(map(float, subprocess.check_output(command, env=variables).split()))


def growth():
    markets = {
        "default": "Market(cost=11)",
        "10 × horizon": "Market(horizon=500)",
        "10 × stock": "Market(stock=100)",
        "10 × prices": "Market(prices=range(1, 401))",
    }
    tasks = {"solve FK": "agents.make('fk', m)", "solve UK": "agents.make('uk', m).table"}
    for task, work in tasks.items():
        for name, market in markets.items():
            show(f"{task}, {name}", *measure(work, f"m = {market}"))
    for name, market in markets.items():
        setup = f"m = {market}; agents.make('uk', m, seat=1).table"
        show(f"2,000 steps of 1,024 markets, {name}", *measure("step(1024, m)", setup))
    for size in 10_240, 102_400:
        show(f"2,000 steps of {size:,} markets", *measure(f"step({size})"))


def sizes():
    setup = "m = load_market('airline')"
    for name, work in {
        "FK": "agents.make('fk', m)",
        "UK": "agents.make('uk', m).table",
        "best response to UK": "agents.make('best-response:against=uk', m)",
        "exact evaluation of UK against UK": "training.evaluate('uk', 'uk', market=m)",
    }.items():
        show(f"airline: {name}", *measure(work, setup, CORES))
    setup += "; seated = [agents.make('pk', m), agents.make('uk', m, 1)]"
    seasons = "for seed in range(10): training.play(*seated, market=m, seed=seed)"
    show("airline: ten seasons of PK, after set-up", *measure(seasons, setup, CORES))
    season = "training.play(*['uk'] * 10, market=Market(stock=[10] * 10), seed=0)"
    show("a season of ten firms playing UK", *measure(season))


def threads():
    for name, work in {
        "solve FK": "agents.make('fk')",
        "solve FK on airline": "agents.make('fk', 'airline')",
        "solve the hidden response to UK": "agents.make('hidden-response:against=uk')",
        "solve the equilibrium with hidden stock": "agents.make('equilibrium')",
        "a million seasons of FK and UK": "training.evaluate('fk', 'uk', episodes=1_000_000)",
        "10,000 seasons of PK and PK": "training.evaluate('pk', 'pk', episodes=10_000)",
    }.items():
        one, many = (measure(work, threads=count)[0] for count in ("1", CORES))
        print(f"{name:50}{one:8.2f} s on 1 core,{many:6.2f} s on {CORES}: {one / many:.1f} times")


def commands():
    with tempfile.TemporaryDirectory() as folder:
        duopoly = partial(run_command, os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"})
        report("evaluate fk uk, the first run", *duopoly("evaluate fk uk"))
        for words in "evaluate fk uk", "--help":
            report(words, *sorted(duopoly(words) for _ in range(7))[3])
        field = f"tournament fk pk uk undercut fixed random --overwrite --out {folder}/cup"
        report("tournament of six, the first run", *duopoly(f"{field} --episodes 10000"))
        for episodes in 1_000, 10_000, 50_000:
            name = f"tournament of six, {episodes:,} seasons"
            report(name, *duopoly(f"{field} --episodes {episodes}"))
        report("reproduce", *duopoly(f"reproduce --out {folder}/paper"))


def run_command(variables, words):
    """Seconds, and the peak memory in MB of the largest of its processes."""
    command, start = [f"{sys.prefix}/bin/duopoly", *words.split()], perf_counter()
    process = subprocess.Popen(command, env=variables, stdout=DEVNULL, stderr=DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, words
    return perf_counter() - start, usage.ru_maxrss / 1024


def report(name, seconds, peak):
    print(f"{name:50}{seconds:8.2f} s, {peak:.0f} MB in its largest process", flush=True)


def show(name, seconds, rise, peak):
    print(f"{name:50}{seconds:8.3f} s {rise:+7.0f} MB, to {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    measure("pass")  # compiles, which would hide the first rise in memory
    for part in growth, sizes, threads, commands:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
