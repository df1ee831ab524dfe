"""The core's main commands give the same figures under Windows' Python, run by Wine."""

import json
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.windows

WINDOWS = Path(__file__).parents[2] / ".venv-windows/python"
DUOPOLY = "-c", "from training.cli import main; main()"
TALKER = """
import logging, random
logging.basicConfig(level=logging.INFO)
def agent(view):
    print("période", view.period)
    return random.choice([100, 200]) + 10 * len(view.history)
"""


@pytest.mark.parametrize(
    ("command", "figures"),
    [
        ("evaluate fk uk", "profit"),
        ("evaluate pk class/talker.py --episodes 200", "profit"),
        ("score uk --opponent fk", "share"),
        ("tournament fk pk --entrants class --episodes 20 --out OUT", "ranking"),
        ("train --algorithm pooled --steps 100000 --out OUT", "median"),
        ("cotrain q q --steps 20000 --runs 2 --out OUT", "both"),
    ],
)
def test_a_command_gives_the_figures_of_linux(folder, run, command, figures):
    Path("class").mkdir()
    Path("class/talker.py").write_text(TALKER, "utf-8")

    def result(python, out):
        words = [*command.replace("OUT", out).split(), "--market", "small.toml", "--json"]
        printed = run(python, *DUOPOLY, *words, input="", errors="replace").stdout
        return json.loads(printed, parse_float=lambda text: f"{float(text):.6g}")[figures]

    assert result(WINDOWS, "windows") == result(sys.executable, "linux")
