from pathlib import Path

import numpy as np
import pytest

import agents
import training
from duopoly_env import InputError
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
