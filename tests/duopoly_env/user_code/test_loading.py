"""A file does here what `python agent.py` does in its own folder."""

import statistics
import sys
from pathlib import Path

import pytest

from duopoly_env.errors import InputWarning
from duopoly_env.user_code import loaded
from training.agent_files import write_files

MODEL = "import pickle\nclass Model:\n    price = 7\n"
PICKLE = "c__main__\nModel\n)R."
OPEN = "pickle.loads(open(__file__[:-8] + 'model.pkl', 'rb').read())"
AT_HOME = {
    "pickle": {"agent.py": f"{MODEL}m = {OPEN}\nprice = lambda: m.price", "model.pkl": PICKLE},
    "late pickle": {"agent.py": f"{MODEL}price = lambda: {OPEN}.price", "model.pkl": PICKLE},
    "arguments": {
        "agent.py": "import argparse\nparser = argparse.ArgumentParser()\n"
        "parser.add_argument('--p', default=7)\np = parser.parse_args().p\nprice = lambda: p"
    },
    "statistics, by a helper": {
        "agent.py": "from rule import price",
        "rule.py": "def price():\n    from statistics import mean\n    return mean([1, 7])",
        "statistics.py": "mean = max",
    },
    "statistics, by name": {
        "agent.py": "import importlib\nprice = importlib.import_module('statistics').price",
        "statistics.py": "price = lambda: 7",
    },
    "a pickle from agents": {
        "agent.py": f"import pickle\nprice = lambda: {OPEN}.price",
        "agents/__init__.py": "",
        "agents/model.py": MODEL,
        "model.pkl": PICKLE.replace("__main__", "agents.model"),
    },
    "random": {"agent.py": "import random\nprice = random.random", "random.py": "random=lambda:7"},
    "training": {"agent.py": "from training import price", "training.py": "price = lambda: 7"},
    "agents": {
        "agent.py": "import agents.mine\nprice = agents.mine.price",
        "agents/__init__.py": "",
        "agents/mine.py": "from agents.base import P\nfrom .base import Q\nprice = lambda: P + Q",
        "agents/base.py": "P, Q = 3, 4",
    },
}


def price_in(folder, files, main="agent.py"):
    write_files(folder, {name: text.encode() for name, text in files.items()})
    with loaded(folder / main, "price") as price:
        return price()


@pytest.mark.parametrize("kind", AT_HOME)
def test_what_runs_at_home_runs_here(tmp_path, run, kind):
    files = AT_HOME[kind] | {
        "agent.py": AT_HOME[kind]["agent.py"] + "\nif __name__ == '__main__': print(price())"
    }
    before = sys.argv, sys.modules["__main__"], list(sys.path)
    here = price_in(tmp_path, files)
    assert here == int(run(sys.executable, "-S", "agent.py", cwd=tmp_path).stdout) == 7
    assert (sys.argv, sys.modules["__main__"], sys.path) == before
    assert sys.modules["statistics"] is statistics and statistics.mean([1, 7]) == 4


@pytest.mark.parametrize("top", ["team", "my team (2)", "agents"])
def test_a_file_in_a_package_has_its_relative_imports(tmp_path, top):
    files = {
        f"{top}/__init__.py": "ONE = 1",
        f"{top}/tools.py": "TWO = 2",
        f"{top}/core/__init__.py": "",
        f"{top}/core/rule.py": "from .. import ONE\nfrom ..tools import TWO\nP = ONE + TWO",
        f"{top}/core/agent.py": "from .rule import P\nprice = lambda: P",
    }
    assert price_in(tmp_path, files, f"{top}/core/agent.py") == 3


def test_what_an_own_module_lacks_is_the_installed_ones(tmp_path):
    user = "import statistics\nprice = lambda: statistics.median([1, 2, 9])"
    assert price_in(tmp_path, {"agent.py": user, "statistics.py": "mean = max"}) == 2
    with pytest.warns(InputWarning, match="statistics beside agent.py does not load"):
        assert price_in(tmp_path, {"statistics.py": "def ("}) == 2


def test_an_own_module_is_not_that_of_an_agent_in_a_folder_below(tmp_path):
    user = "from statistics import mean\nprice = lambda: mean([1, 7])"
    assert price_in(tmp_path, {"agent.py": user, "statistics.py": "mean = max"}) == 7
    assert price_in(tmp_path / "other", {"agent.py": user}) == 4


def test_two_agents_that_add_lib_to_the_path_get_their_own(tmp_path, monkeypatch):
    user = "import sys\nsys.path.append('lib')\nfrom rule import price"
    for number in 1, 2:
        (folder := tmp_path / str(number)).mkdir()
        monkeypatch.chdir(folder)
        files = {"agent.py": user, "lib/rule.py": f"price = lambda: {number}"}
        assert price_in(Path.cwd(), files) == number
