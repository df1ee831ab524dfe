"""Make the frozen files in this folder with release 0.4.0, whose commit added them:

    PYTHONPATH=. python tests/release/v0_4/freeze.py

The files are evidence of what users hold, so never make them again to get a test to pass.
"""

from pathlib import Path

import numpy as np

import duopoly_env
import training
from tests.release import freezing
from tests.release.v0_4 import cases
from tests.release.v0_4.cases import BENCHMARK, CUP, ENTRANTS, MARKET, STUDY, TABLE


def make_log():
    rng, lines = np.random.default_rng(1), ["season,period,price,rival_price,stock,sales"]
    for season in range(1, 13):
        stock = 2
        for period in range(1, 6):
            price, rival = rng.choice(range(40, 201, 40), size=2)
            sales = min(rng.poisson(np.exp(0.5 - 0.02 * price + 0.006 * rival)), stock)
            lines.append(f"{season},{period},{price},{rival},{stock},{sales}")
            stock -= sales
    Path("sales.csv").write_text("\n".join(lines) + "\n")


def make_stored():
    make_log()
    demand = duopoly_env.TableDemand(rates=np.linspace(0.9, 0.1, 60).round(3).reshape(2, 5, 6))
    market = duopoly_env.load_market(MARKET).replace(demand=demand)
    Path(TABLE).write_text(duopoly_env.market_to_toml(market))
    training.advise("sales.csv", "advice", market=MARKET)
    training.benchmark("learner.py", "online", out="benchmark", **BENCHMARK)
    training.cotrain("rule.py:exploration=0.2", "q", out="study", **STUDY)
    training.tournament(ENTRANTS, out="cup", **CUP)


if __name__ == "__main__":
    if duopoly_env.__version__ != "0.4.0":
        raise SystemExit("put a checkout of release 0.4.0 first on PYTHONPATH")
    if not (cases.STORED / "benchmark").exists():
        freezing.store(cases, make_stored)
    freezing.freeze(cases)
