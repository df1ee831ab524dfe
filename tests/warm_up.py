"""Different kernels for each of pytest's processes to compile first.

The others then find them in the cache. Otherwise all would compile the same ones at the same time.
Kernels with the same inlined parts go to one process, since the cache does not hold those parts.
No test file may solve or play as it is imported, since every process imports them all before this.
"""

import agents
import duopoly_env
import training
from tests.reference import TINY
from tests.release.seasons import THREE, TWO, aec, evaluate, single, vector
from tests.release.users_agents import cautious
from tests.release.v0_2.cases import batch


def rules(market):
    for agent in "random", cautious:
        for interface in evaluate, aec, single:
            interface(agent, market)
        vector(agent, market, seat=0, seed=0)
    batch(market, "hidden", 0)
    env = duopoly_env.parallel_env(duopoly_env.load_market(market).replace(moves="simultaneous"))
    env.reset(seed=0)
    env.step(dict.fromkeys(env.agents, 0))


def two_firms():
    rules(TWO)
    training.evaluate("pk", "bayes:against=uk", market=TINY, episodes=2)


def solvers_and_three_firms():
    training.score("uk", "fk", market=TINY)
    agents.make("equilibrium:rounds=2", TINY)
    rules(THREE)


BY_PROCESS = {"gw0": two_firms, "gw1": solvers_and_three_firms}
