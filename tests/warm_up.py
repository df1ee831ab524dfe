"""Different kernels for each of pytest's processes to compile first.

The others then find them in the cache. Otherwise all would compile the same ones at the same time.
"""

import agents
import training
from tests.reference import TINY
from tests.release.seasons import CASES


def rules():
    for interface in "evaluate", "aec", "vector", "single":
        for agent in "random", "function":
            CASES[f"{interface}, {agent}"]()


def solvers():
    training.score("uk", "fk", market=TINY)
    agents.make("pk", TINY)
    agents.make("equilibrium:rounds=2", TINY)


BY_PROCESS = {"gw0": rules, "gw1": solvers}
