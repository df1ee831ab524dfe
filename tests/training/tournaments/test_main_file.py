import pytest

from duopoly_env import InputError
from training.tournaments.entries.main_file import Script, find_main_file

AGENT, OWN = "def agent(view):\n return 50\n", "def mine(view):\n return 150\n"


def main_file(folder, **sources):
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)
    return find_main_file([Script(path) for path in folder.glob("*.py")], folder).path.stem


def test_a_file_that_builds_on_a_template_plays(tmp_path):
    assert main_file(tmp_path, base=AGENT, mine="from base import *\n" + OWN) == "mine"


def test_a_file_that_tries_the_agent_out_does_not(tmp_path):
    trial = "from base import *\n" + OWN + "print(agent, mine)"
    assert main_file(tmp_path, base=AGENT, run=trial) == "base"


def test_a_tool_gives_way_even_to_a_file_whose_name_sets_it_aside(tmp_path):
    plot = "import opponent_model\n" + OWN
    assert main_file(tmp_path, opponent_model=AGENT, plot=plot) == "opponent_model"


def test_agent_py_and_a_file_that_builds_on_it_have_an_equal_claim(tmp_path):
    with pytest.raises(InputError, match="ambiguous"):
        main_file(tmp_path, agent=AGENT, solution="from agent import *\n" + OWN)
