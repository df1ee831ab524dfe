from pathlib import Path

import gymnasium
import numpy as np
import pytest

import agents
import training
from duopoly_env import InputError
from duopoly_env.agent.specs import parse_spec
from tests.reference import LOPSIDED


@pytest.mark.parametrize(
    ("spec", "information"),
    [
        ("fk", "full"),
        (" PK:z=0.6", "belief"),
        ("uk", "hidden"),
        ("best-response:against=fixed:price=120", "full"),
        ("bayes:against=fk", "hidden"),
    ],
)
def test_an_agent_says_what_it_needs(spec, information):
    assert agents.make(spec, LOPSIDED, seat=1).information == information


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("undercutt", "Did you mean 'undercut'"),
        ("pk:y=1", "Allowed: z"),
        ("pk:z=high", "should be a number"),
        ("pk:z=nan", "z must be"),
        ("fixed:price=9999", "from 30 to 300"),
        ("best-response", "against=uk"),
        ("best-response:against=pk", "memoryless"),
        ("ppo:against=random", "Allowed: fk, pk, uk"),
        ("ppo:against=uk", "trained on a market with prices"),
        ("runs/nothing", "no saved agent"),
        ("nothing.py:f", "no file"),
        ("mine.py:cheep", "Did you mean 'cheap'"),
        ("broken.py:f", "SyntaxError"),
        (42, "not 42"),
    ],
)
def test_a_bad_spec_names_the_cause(folder, spec, words):
    Path("mine.py").write_text("def cheap(view): return 30")
    Path("broken.py").write_text("def f(:")
    with pytest.raises(InputError, match=words):
        agents.make(spec, LOPSIDED)


def test_a_users_file_may_be_called_agents(folder):
    Path("sibling_module.py").write_text("PRICE = 118")
    Path("agents.py").write_text(
        "from dataclasses import dataclass\n"
        "from agents import Agent\n"
        "from sibling_module import PRICE\n"
        "def function(view): return PRICE\n"
        "class Child(Agent):\n"
        "    def act(self, observation): return 3\n"
        "@dataclass\n"
        "class Duck:\n"
        "    seat: int\n"
        "    def act(self, observation): return 3\n"
    )
    expected = training.play("uk", "fixed:price=120", market=LOPSIDED, seed=1).profit
    for name in "function", "Child", "Duck":
        assert training.play("uk", f"agents.py:{name}", market=LOPSIDED, seed=1).profit == expected


def test_an_observation_of_the_wrong_level_is_explained():
    with pytest.raises(InputError, match="information='full'"):
        agents.make("fk").act(np.zeros(5, np.float32))


@pytest.mark.parametrize(
    "source",
    [
        "def agent(view): return 120\ndef other(view): return 30",
        "from math import floor\ndef _a(x): return x\ndef b(x, y): 0\ndef mine(view): return 120",
        "from agents import Agent\nclass Mine(Agent):\n    def act(self, observation): return 3",
        "from beside import steady",
    ],
)
def test_a_files_agent_is_found_without_its_name(folder, source):
    Path("beside.py").write_text("def steady(view): return 120")
    Path("mine.py").write_text(source, encoding="utf-16" if "floor" in source else "utf-8-sig")
    assert training.play("mine.py", "uk", market=LOPSIDED).prices[0, 0] == 120


@pytest.mark.parametrize(
    ("source", "words"),
    [("def a(view): pass\ndef b(view): pass", r"several .*\(a, b\)"), ("", "def agent")],
)
def test_a_file_without_one_clear_agent_is_refused(folder, source, words):
    Path("mine.py").write_text(source)
    with pytest.raises(InputError, match=words):
        agents.make("mine.py")


def test_a_folder_named_like_a_spec_is_pointed_out(folder):
    Path("ppo").mkdir()
    with pytest.raises(InputError, match=r"\./ppo"):
        agents.make("ppo")


@pytest.mark.parametrize("form", [agents.Undercut, agents.Undercut(LOPSIDED, 1), "undercut"])
def test_an_environment_takes_every_form(form):
    env = gymnasium.make("Duopoly-v0", market=LOPSIDED, opponent=form)
    env.reset(seed=0)
    assert env.step(5)[0][3] * 300 == pytest.approx(170)


def test_an_environment_points_to_make_for_a_trained_agent():
    with pytest.raises(InputError, match=r"agents\.make"):
        gymnasium.make("Duopoly-v0", opponent="ppo:against=uk")


@pytest.mark.parametrize(
    "text", ["q:sees=nothing,rate=0.1", "q:rate=1,against=q:against=a b.py:f", "q:rate=0,5", "q"]
)
def test_a_spec_with_several_options_reads_back(text):
    names = {"q": ["sees", "rate", "against"] if "against" in text else ["sees", "rate"]}
    assert str(parse_spec(text, names)) == text
