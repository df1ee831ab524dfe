"""No entrant harms another. The right values come from the same tournament without it."""

import random
from pathlib import Path

import pytest

import training
from duopoly_env import Market
from training.agent_files import search
from training.tournaments.play import dispatch

pytestmark = pytest.mark.usefixtures("folder", "quick")

MARKET = Market(horizon=3, stock=2, prices=[50, 100, 150, 200])
SOUND = {
    "plain": """
import math, random
import numpy as np
def agent(view):
    print("plain speaks")
    share = min(np.float64(view.stock) / view.period, 1)  # which divides by zero
    return random.choice([50, 100]) + math.floor(np.mean([50.0, 150.0]) * share)
""",
    "curious": """
import decimal, json, logging, os, sys, warnings
def agent(view):
    warnings.warn("only a warning")
    sys.stdout.write("curious speaks")
    settings = os.environ.get("PRICE"), logging.root.level, decimal.getcontext().prec
    return 150 if settings == (None, 30, 28) and json.loads("1") == 1 else 50
""",
}
CHANGES = [
    "import numpy; numpy.seterr(all='raise')",
    "import warnings; warnings.simplefilter('error')",
    "import logging; logging.basicConfig(level=10)",
    "import os; os.environ['PRICE'] = '1'",
    "import decimal; decimal.getcontext().prec = 3",
    "import sys; sys.stdout.close()",
    "import json; json.loads = lambda text: 2",
    "import math; math.floor = lambda number: 0",
    "import numpy as np; np.mean = lambda *given, **options: 0.0",
    "import random as r; alias = r; alias.choice = max",
    "import builtins; builtins.print = None",
    "import agents; agents.View.stock = property(lambda view: 0, lambda view, value: None)",
    "import sys; sys.setrecursionlimit(200)",
]
ENDINGS = [
    "raise KeyboardInterrupt",
    "raise type('Odd', (BaseException,), {'__str__': None, '__reduce__': None})()",
    "raise type('Odd', (Exception,), {'__str__': None})(lambda: 0)",
    "import os; os._exit(3)",
    "return (price for price in [100])",
]


def unruly(seed):
    """Some changes as it loads and some as it moves. One with an odd seed then fails, but late."""
    draw = random.Random(seed)
    changes = draw.sample(CHANGES, len(CHANGES))[: draw.randint(8, 13)]
    moving = [*changes[::2], f"if view.rival_price == 200: {draw.choice(ENDINGS)}" * (seed % 2)]
    return "\n".join(
        [*changes[1::2], "def agent(view):", *(f" {m}" for m in moving), " return 100"]
    )


def cup(sources, *others, **options):
    for label, source in sources.items():
        Path(f"{label}.py").write_text(source)
    entrants = [*others, *(f"{label}={label}.py" for label in sources)]
    return training.tournament(entrants, market=MARKET, episodes=4, **options)


def matches(results, among):
    return {match.agents: match for match in results.matches if set(match.agents) <= set(among)}


@pytest.mark.parametrize("seeds", [[0], range(1, 8)])
@pytest.mark.slow
def test_unruly_entrants_change_no_other_match(seeds, request):
    calm = cup(SOUND | {f"u{seed}": "def agent(view): return 100" for seed in seeds})
    request.getfixturevalue("new_workers")
    wild = cup({f"u{seed}": unruly(seed) for seed in seeds} | SOUND)
    ranked = {row.agent for row in wild.ranking}
    assert ranked == {*SOUND, *(f"u{seed}" for seed in seeds if seed % 2 == 0)}
    assert matches(wild, ranked) == matches(calm, ranked)  # those against the unruly ones too


@pytest.mark.usefixtures("new_workers")
@pytest.mark.slow
def test_any_error_fails_only_its_own_entrant(monkeypatch):
    sources = {f"m{n}": f"def agent(view):\n {ending}" for n, ending in enumerate(ENDINGS)}
    sources |= {"load": ENDINGS[1], "unread": "def agent(view): return 100"}
    sources["table"] = (
        "import agents\nclass agent(agents.Agent):\n memoryless = True\n def act(self, seen):\n"
        "  view = self.view(seen)\n"
        "  if view.period == 2 and view.price == 200: raise GeneratorExit\n"
        "  return 1"
    )
    find_files = search.find_files

    def failing(agents, *more):
        if any("unread" in str(agent) for agent in agents):
            raise TypeError("odd syntax")
        return find_files(agents, *more)

    monkeypatch.setattr("training.tournaments.entries.entrants.find_files", failing)
    numbers = (number for number in [100])
    results = cup(sources, "uk", lambda view: next(numbers))
    reasons = {failure.agent: failure.reason for failure in results.failures}
    assert reasons.keys() == {*sources, "<lambda>"}
    words = {"m0": "KeyboardInterrupt", "m1": "Odd", "m3": "status 3", "load": "Odd"}
    words |= {"unread": "odd syntax", "table": "GeneratorExit", "<lambda>": "cannot be sent"}
    assert [row.agent for row in results.ranking] == ["uk"]
    assert all(word in reasons[label] for label, word in words.items()), reasons


@pytest.mark.slow
@pytest.mark.usefixtures("new_workers")
def test_a_fault_that_is_anothers_doing_is_not_blamed(monkeypatch):
    """As if some code had been wrongly taken for plain, and had spoilt the worker."""
    monkeypatch.setattr(dispatch, "_NEW_INTERPRETER", "spawn")
    real = dispatch.do_job

    def in_a_spoilt_worker(work, entrants, *more):
        import math

        if [entrant.label for entrant in entrants] == ["victim", "uk"]:
            math.gamma = None
        return real(work, entrants, *more)

    victim = {"victim": "import math\ndef agent(view): return 50 * math.gamma(3)"}
    monkeypatch.setattr(dispatch, "do_job", in_a_spoilt_worker)
    results = cup(victim, "uk")
    truth = training.evaluate("victim.py", "uk", market=MARKET, episodes=4)
    assert not results.failures
    assert matches(results, ["victim", "uk"])["victim", "uk"].outcome.profit == truth.profit


@pytest.mark.slow
def test_a_process_of_its_own_changes_no_result():
    claims = """
import agents
class agent(agents.Agent):
    memoryless, information = True, "full"
    def act(self, seen):
        view = self.view(seen)
        return 1 + (view.rival_stock < view.stock)
"""
    sources = {"honest": claims, "plain": SOUND["plain"]}
    sources["far"] = "def agent(view): return 9000"
    sources["logs"] = "log = open('a.log', 'a')\ndef agent(view): return 100 * log.write('x')"
    here = cup(sources, "fixed:price=150")
    apart = cup({label: f"import os\n{s}" for label, s in sources.items()}, "fixed:price=150")
    assert (apart.ranking, apart.matches) == (here.ranking, here.matches)
    assert matches(here, ["honest"])["honest", "honest"].outcome.method == "exact"
    assert apart.entrants["far"].notes == here.entrants["far"].notes != []
    assert Path("a.log").read_text()
