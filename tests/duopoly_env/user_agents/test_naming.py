"""Which name in a file plays, and whose classes count as the package's."""

import sys
from pathlib import Path
from types import ModuleType

import pytest

import agents
import training
from duopoly_env import AgentError, InputError, InputWarning, Market
from duopoly_env.agent import BatchAgent
from duopoly_env.user_agents import noting_choices, seat_user_agent, verified
from duopoly_env.user_code import needs_of_file

MARKET = Market(horizon=4, stock=2, prices=[50, 100, 150])
OWN = "def mine(view):\n return 150\n"
POLICY = "import agents\ndef net(rows):\n return [2] * len(rows)\nmine = agents.from_policy(net)\n"


def first_price(source):
    Path("template.py").write_text("def agent(view):\n return 50")
    Path("mine.py").write_text(source)
    return training.play("mine.py", "fixed", market=MARKET).prices[0, 0]


@pytest.mark.parametrize(
    ("source", "price"),
    [
        ("from template import *\n" + OWN, 150),
        ("from template import *\n" + OWN + "if __name__ == '__main__':\n print(mine)", 150),
        ("from template import *\n" + POLICY, 150),
        ("from template import agent\ndef mine(view):\n return agent(view) + 50", 100),
        ("from template import *\n" + OWN + "agent = agent", 50),
        (POLICY, 150),
    ],
)
def test_the_agent_that_was_meant_plays(folder, source, price):
    assert first_price(source) == price


@pytest.mark.parametrize(
    "source",
    ["from template import agent\n" + OWN, "from template import *\ndef mine(x):\n return 150"],
)
def test_in_doubt_the_name_decides_and_the_seat_gets_a_note(folder, source):
    with pytest.warns(InputWarning, match="plays `agent`, and not mine") as notes:
        assert first_price(source) == 50
    assert notes[0].message.seat == 0


@pytest.mark.parametrize("start", ["from template import *\n" + OWN, POLICY])
def test_two_of_the_files_own_are_refused(folder, start):
    with pytest.raises(InputError, match=r"several .* \(mine, other\)"):
        first_price(start + "def other(view):\n return 100")


@pytest.mark.parametrize(
    "source",
    [
        "from agents import make\nagent = make('other.py')",
        "from agents import from_sb3",
        "import duopoly_env\nload_market = duopoly_env.load_market",
    ],
)
def test_code_that_can_load_other_code_is_not_plain(folder, source):
    Path("mine.py").write_text(source)
    assert needs_of_file(Path("mine.py").absolute()) is None


def test_a_class_in_the_users_own_package_called_agents_is_checked(tmp_path, monkeypatch):
    module = ModuleType("agents.mine")
    module.__file__, module.BatchAgent = str(tmp_path / "agents" / "mine.py"), BatchAgent
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec("class Mine(BatchAgent):\n def act_many(self, seen, rows): return rows + 99", vars(module))
    with pytest.raises(AgentError, match="action 99"):
        training.play(module.Mine(MARKET, 0), "fixed", market=MARKET)


def test_a_verified_agent_can_say_that_it_has_no_memory():
    def steady(view):
        return 100

    steady.memoryless = True
    both = [seat_user_agent(steady, MARKET, 0), agents.make("fixed", MARKET, 1)]
    twin, _ = verified(both, 10, 0)
    assert not twin.one_at_a_time
    assert not twin.may_have_memory


AGENT = "def agent(view):\n return 100\n"
HIDDEN = "if __name__ == '__main__':\n def agent(view):\n  return 50\n"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (AGENT, None),
        ("def clip(price):\n return price\nagent = lambda view: clip(100)", None),
        ("def table(size):\n return 100\nT = table(3)\ndef agent(view):\n return T", None),
        ("import functools\n" + AGENT + "agent = functools.partial(agent)", None),
        (AGENT + "def main():\n agent = 1\ndef plot(prices, path):\n pass", None),
        (OWN, "plays `mine`: it has nothing called `agent`"),
        ("from template import *\n" + OWN, "the `agent` that it imports does not play"),
        (OWN + HIDDEN, "plays `mine`, and not agent (line 4)"),
        (OWN + "class Mine:\n def agent(self, view):\n  return 50", "and not agent (line 4)"),
        (OWN + " def agent(view):\n  return 50", "plays `mine`, and not agent (line 3)"),
        (OWN + "def pricing(v, markup):\n return 50", "plays `mine`, and not pricing (line 3)"),
        (AGENT + AGENT, "plays `agent`, and not agent (line 1):"),
        (AGENT + HIDDEN, "plays `agent`, and not agent (line 4):"),
        (
            AGENT + "def better(v):\n return 50\nbest = lambda v: 50",
            "better (line 3), best (line 5)",
        ),
        (AGENT + OWN + "agent = mine", "plays `agent`, which is mine, and not agent (line 1):"),
        (AGENT + "class Smart:\n def act(self, seen):\n  return 0", "and not Smart (line 3)"),
    ],
)
def test_a_tournament_notes_every_choice(folder, recwarn, source, words):
    Path("template.py").write_text(AGENT)
    Path("mine.py").write_text(source)
    with noting_choices():
        agents.make("mine.py", MARKET, 1)
    notes = {(words in str(note.message), note.message.seat) for note in recwarn}
    assert notes == ({(True, 1)} if words else set())


def test_an_agent_that_importing_leaves_out_is_the_cause(folder):
    with pytest.raises(InputError, match="the `agent` in line 2 is inside"):
        first_price(HIDDEN)
