"""Seeded work that release 0.2.0 was the first to do, by its public names alone.

`CASES` maps a case's name to a function that returns a flat list of numbers. Some of them write in
the working folder, which holds a copy of `stored`.
"""

from functools import partial
from pathlib import Path

import agents
import duopoly_env
import training
from duopoly_env.agent import BatchAgent, TableAgent
from tests.release import seasons, surface
from tests.release.seasons import ROWS, THREE, TWO, flat
from tests.release.v0_2.users_agents import Coin, Counting, Markdown

STORED = Path(__file__).with_name("stored")
MARKET = "small.toml"
SHOP = "mine/shop.py"  # it has a helper module and a data file

RUNS = {
    "q": {"opponent": "uk", "algorithm": "q", "steps": 2_000, "seed": 1},
    "pooled": {"opponent": "fk", "algorithm": "pooled", "steps": 2_000, "envs": 50, "seat": "both"},
    "against-a-file": {"opponent": SHOP, "algorithm": "q", "steps": 2_000},
}
"""How each finished run in `stored/runs` was trained."""
STUDY = {"market": MARKET, "steps": 2_000, "runs": 3, "seed": 5, "workers": 1}
ENTRANTS = ["uk", f"shop={SHOP}", "learnt=runs/q"]
CUP = {"submissions": "class", "market": MARKET, "episodes": 20, "workers": 1}

COMMANDS = {
    "cotrain": f"q q --market {MARKET} --steps 200 --runs 2 --workers 1 --out new",
    "fit": "sales.csv --out new.toml",
    "sweep": f"fk uk --market {MARKET} --vary delay=0.2,0.6 --workers 1 --out new.csv",
    "train": f"--market {MARKET} --algorithm q --steps 200 --opponent self --out new",
    "evaluate": f"fk uk --market {MARKET} --incentives",
    "score": f"uk --market {MARKET} --opponent fk",
    "tournament": f"uk fixed --market {MARKET} --out new --episodes 10 --workers 1",
}


def exported():
    """The exported names, and the two base classes that the manual imports from further down."""
    bases = {f"duopoly_env.agent.{kind.__name__}": kind for kind in (BatchAgent, TableAgent)}
    return surface.exported() | bases


def batch(market, information, seed):
    envs, record = duopoly_env.batch_env(ROWS, market, information), []
    for first in seed, None:
        envs.reset(seed=first)
        for step, firm in enumerate(envs.agent_iter()):
            observations, rewards, ended, _, _ = envs.last()
            record += flat(envs.possible_agents.index(firm), observations.sum(1), rewards, ended)
            envs.step(None if ended.all() else seasons.actions(step))
    return record


def baseline(name, **options):
    agent = getattr(agents, name)(TWO, 1, **options)
    found = training.evaluate("random", agent, market=TWO, episodes=20, seed=3)
    return flat(found.profit, found.leftover)


def subclass(kind):
    season = training.play(kind(TWO, 0), "uk", market=TWO, seed=2)
    found = training.evaluate("fk", kind(TWO, 1), market=TWO, episodes=20, seed=2)
    return flat(season.prices, season.profit, found.profit)


def trained(**settings):
    (run,) = training.train(out="new", market=MARKET, **settings).runs
    return flat(run.steps, [point.profit for point in run.curve])


def study_figures(results):
    by_run = [flat(run.steps, run.profit, run.nash_conv, run.cross_play) for run in results.runs]
    curve = [point.both.mean for point in results.curve]
    return flat(*by_run, curve, [test.gain.mean for test in results.punishment])


def cotrained(first, second):
    return study_figures(training.cotrain(first, second, out="new", **STUDY | {"runs": 2}))


def fitted(kind):
    found = training.fit("sales.csv", kind=kind)
    return flat([row["value"] for row in found.rows()], found.observations, found.censored)


def swept(*pair, **options):
    vary = {"delay": [0.2, 0.6], "stock": [1, 2]}
    found = training.sweep(*pair, vary=vary, market=MARKET, workers=1, **options)
    return flat([[row["profit_0"], row["profit_1"]] for row in found.rows()])


def saved_agent(spec):
    """Its profit against random prices, which show it every situation."""
    return flat(training.evaluate(spec, "random", market=MARKET).profit)


def market_file(name):
    return flat(training.evaluate("uk", "random", market=name, episodes=20).profit)


CASES = {
    "batch_env": partial(batch, TWO, "hidden", 4),
    "batch_env, a list of seeds": partial(batch, TWO, ["full", "belief"], [4, 9, 1]),
    "batch_env, three firms": partial(batch, THREE, "hidden", 4),
    "cotrain, q and q": partial(cotrained, "q", "q:discount=0.5"),
    "cotrain, pooled and q": partial(cotrained, "pooled:envs=20", "q"),
    "fit, exponential": partial(fitted, "exponential"),
    "sweep, exact": partial(swept, "fk", "uk"),
    "sweep, simulated": partial(swept, "pk", "random", episodes=20, seed=1),
    "Fixed": partial(baseline, "Fixed", price=120),
    "PartialKnowledge": partial(baseline, "PartialKnowledge", z=0.6),
    "train, q": partial(trained, **RUNS["q"]),
    "train, pooled": partial(trained, **RUNS["pooled"]),
    "train, pooled without privileges": partial(trained, **RUNS["pooled"], privileged=False),
}
for _name in "FullKnowledge", "UnknownStrategy", "Random", "Undercut":
    CASES[_name] = partial(baseline, _name)
for _name in "BestResponse", "HiddenResponse", "Bayes":
    CASES[_name] = partial(baseline, _name, against="uk")
for _kind in Markdown, Coin, Counting:
    CASES[f"a user's {_kind.__name__}"] = partial(subclass, _kind)
for _spec in "runs/q", "runs/pooled", "runs/pooled/last.safetensors", "study/run-1/seat-0":
    CASES[f"the saved agent {_spec}"] = partial(saved_agent, _spec)
for _name in "fitted.toml", "klein.toml":
    CASES[f"the market file {_name}"] = partial(market_file, _name)
