import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import agents
import training
from duopoly_env import InputError, load_market
from tests.reference import TINY
from training.cli import app
from training.cotraining import findings, run

EXAMPLE = Path(__file__).parents[3] / "examples/own_rule.py"
KLEIN, CALVANO = (load_market(name).replace(horizon=12) for name in ("klein", "calvano"))
BRIEF = {"market": KLEIN, "steps": 24, "equilibrium": False}
RULE = """\
import numpy as np

class Steady:
    def __init__(self, task, index=0, label="", weights=None, loud=False):
        self.task, self.index = task, index
    def act(self, view):
        return self.task.prices[self.index]
    def update(self, view, price, profit, following):
        pass
    def agent(self):
        return self.act
"""


class Holding:
    """It learns nothing, and its agent is what `policy` makes of its task."""

    def __init__(self, task, policy):
        self.task, self.policy = task, policy

    def act(self, view):
        return self.task.prices[0]

    def update(self, view, price, profit, following):
        pass

    def agent(self):
        return self.policy(self.task)


def holding(policy):
    return partial(Holding, policy=policy)


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


def prices_of(found, market=KLEIN):
    tables = (agents.make(spec, market, s).table for s, spec in enumerate(found.runs[0].agents))
    return [market.prices[table.item() - 1] for table in tables]


@pytest.mark.parametrize("market", [TINY, CALVANO], ids=["turns", "at once"])
def test_the_example_gets_all_the_evidence_beside_q(quick, market):
    given = {"market": market, "steps": 5 * market.horizon, "runs": 2}
    found = training.cotrain(f"{EXAMPLE}:rate=0.5", "q", out="s", **BRIEF | given)
    for own in found.runs:
        assert own.method == "exact"
        assert training.evaluate(*own.agents, market=market).profit == pytest.approx(own.profit)
        assert own.nash_conv == pytest.approx(training.nash_conv(*own.agents, market=market))
    assert (found.cross_play.pairs, len(found.punishment), found.notes) == (2, 4, [])


def test_a_table_plays_as_the_function_that_it_was_made_from(quick):
    def policy(view):
        late = view.period > 1 and view.rival_stock < 2
        return view.market.prices[
            (int(view.price + view.rival_price) // 7 + 3 * late) % len(TINY.prices)
        ]

    rule, given = holding(lambda task: policy), {"market": TINY, "information": "full"}
    [only] = training.cotrain(rule, rule, out="s", **BRIEF | given).runs
    policy.information, policy.memoryless = "full", True
    assert only.profit == pytest.approx(training.evaluate(policy, policy, market=TINY).profit)


def test_two_rules_keep_their_own_modules_and_options(quick):
    lazy = RULE.replace("return self.task", "import helper; return helper.STEP + self.task")
    for folder, step in ("a", 1), ("b", 2):
        write(f"{folder}/helper.py", f"STEP = {step}")
        fixed = "f'fixed:price={self.act(None)}'"
        write(f"{folder}/rule.py", lazy.replace("return self.act", f"return {fixed}"))
    first = "a/rule.py:Steady:index=1, label=1e3,weights=[1, 2],loud=true"
    assert prices_of(training.cotrain(first, "b/rule.py:index=3", out="s", **BRIEF)) == [8, 11]


def test_a_rule_that_is_its_own_agent_plays_prices_and_not_indices(quick):
    write("mine.py", RULE.replace("return self.act", "return self"))
    market = KLEIN.replace(prices=range(1, 8), cost=0)
    found = training.cotrain("mine.py", "mine.py:index=3", out="s", **BRIEF | {"market": market})
    assert prices_of(found, market) == [1, 4]


def test_a_mixing_agent_gets_the_profit_gain_of_its_mean_profit(quick):
    uniform = agents.from_policy(lambda seen: np.full((len(seen), 15), 1 / 15))
    rule = holding(lambda task: uniform)
    found = training.cotrain(rule, rule, out="s", **BRIEF | {"market": CALVANO})
    marks = found.benchmarks
    gain = (marks.random - marks.one_shot) / (marks.cartel - marks.one_shot)
    assert found.profit_gain.mean == pytest.approx(gain)
    assert [row["own_profit_gain"] for row in found.rows()] == pytest.approx([gain, gain])
    assert (found.runs[0].method, found.runs[0].cycle) == ("exact", None)


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        (lambda view: view.rng.choice(view.market.prices), "probabilities"),
        (lambda view: 6 + len(view.history) % 3, "view.history"),
    ],
)
def test_an_agent_that_is_no_table_is_simulated_and_still_meets_others(quick, policy, cause):
    pair = "q", holding(lambda task: policy)
    found = training.cotrain(*pair, out="s", runs=2, **BRIEF)
    assert (found.runs[0].method, found.nash_conv) == ("simulated", None)
    assert found.runs[0].agents[1] == ""
    assert found.profit_gain and found.cross_play
    [note] = found.notes
    assert "no table in 2 of 2 runs" in note and cause in note
    assert training.cotrain(*pair, out="s", resume=True, equilibrium=False) == found


def test_a_rule_that_fails_is_blamed_with_its_line_and_loses_its_own_run(quick):
    failing = "if __import__('os').environ['UNLUCKY'] == str(self.task.seed): raise KeyError(3)"
    write("mine.py", RULE.replace("pass", failing))
    seed = run.StudyPlan.model_construct(seed=0).seed_of(1, 0, 1, 0) % 2**30
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("UNLUCKY", str(seed))
        found = training.cotrain("q", "mine.py", out="s", runs=3, **BRIEF)
        assert [own.run for own in found.runs] == [0, 2]
        assert "1, mine.py in seat 1 raised KeyError: 3, in mine.py, line 9" in findings(found)[0]
        patch.setenv("UNLUCKY", "")
        again = training.cotrain("q", "mine.py", out="s", resume=True, equilibrium=False)
    assert (len(again.runs), again.failed) == (3, [])
    with pytest.raises(InputError, match=r"no run finished.* the agent of .* ZeroDivisionError"):
        training.cotrain("q", holding(lambda task: lambda view: 1 / 0), out="t", **BRIEF)


def test_resume_refuses_changed_code_or_options(quick):
    write("helper.py", "A = 1")
    write("mine.py", f"import helper\n{RULE}")
    training.cotrain("mine.py:index=1", "q", out="s", **BRIEF)
    resume = partial(training.cotrain, second="q", out="s", resume=True, equilibrium=False)
    assert len(resume("./mine.py:index=1", runs=2).runs) == 2
    for other in "mine.py:index=2", "q":
        with pytest.raises(InputError, match=r"the learner in seat 0, .* cannot change"):
            resume(other)
    write("helper.py", "A = 2")
    with pytest.raises(InputError, match="the code of the rule in seat 0"):
        resume("mine.py:index=1")


@pytest.mark.parametrize(
    ("spec", "text", "message"),
    [
        ("mine.py:indx=1", RULE, "Did you mean 'index'"),
        ("mine.py:index=one", RULE, "index must be a number"),
        ("mine.py:3", RULE, "an option's name and value"),
        ("mine.py:index=1,index=2", RULE, "given twice"),
        ("mine.py", RULE.replace("index=0", "index"), "needs the option index"),
        ("mine.py", RULE.replace("def agent", "def policy"), r"write def agent\(self\)"),
        ("mine.py", RULE + "class Other(Steady): pass", r"several rules \(Steady, Other\)"),
        ("mine.py", "def learn(task): pass", "has no rule"),
        ("mine.py:np", RULE, "is not a class"),
        ("mine.py", RULE + "1 +", "mine.py, line 12"),
        ("other.py", RULE, "there is no file"),
        (Holding(None, None), RULE, "pass the class Holding"),
    ],
    ids=range(12),
)
def test_a_bad_rule_is_refused_before_a_study_is_replaced(quick, spec, text, message):
    write("mine.py", text)
    write("s/results.json", "old")
    with pytest.raises(InputError, match=message):
        training.cotrain(spec, "q", out="s", overwrite=True, **BRIEF)
    assert Path("s/results.json").read_text() == "old"


def test_a_file_that_is_edited_during_a_study_gives_no_runs_of_another_rule(quick):
    write(
        "mine.py",
        RULE.replace("return self.act", "print('#', file=open(__file__, 'a')); return 'uk'"),
    )
    found = training.cotrain("mine.py", "q", out="s", runs=2, **BRIEF)
    assert len(found.runs) == 1
    assert "mine.py had been edited" in found.failed[0].problem


@pytest.mark.slow
@pytest.mark.parametrize("other", ["ppo:envs=2", "dqn:envs=2"])
def test_a_rule_learns_beside_one_that_updates_in_rounds(quick, other):
    found = training.cotrain(other, EXAMPLE, out="s", **BRIEF | {"market": TINY, "steps": 700})
    assert min(found.runs[0].steps) >= 700
    assert [" in seat 0 " in note for note in found.notes if "in rounds" in note] == [True]


def test_two_rules_need_steps(quick):
    with pytest.raises(InputError, match="--steps"):
        training.cotrain(EXAMPLE, EXAMPLE, out="s")


@pytest.mark.slow
def test_a_crash_loses_one_run_and_global_generators_are_seeded(folder):
    drawing = RULE.replace("task, index\n", "task, np.random.randint(7)\n")
    write("mine.py", drawing.replace("pass", "self.task.seed % 3 or __import__('os')._exit(3)"))

    def study(out, workers):
        words = ["cotrain", "mine.py", "mine.py", "--market=klein", "--steps=200", "--runs=6"]
        done = CliRunner().invoke(app, [*words, "--json", f"--out={out}", f"--workers={workers}"])
        found = json.loads(done.stdout)
        return found["failed"], [own["profit"] for own in found["runs"]]

    failed, profits = study("one", 1)
    assert failed and "the process" in failed[0]["problem"]
    assert len(set(map(tuple, profits))) > 1
    assert study("two", 2) == (failed, profits)
