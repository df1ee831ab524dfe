import json
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import duopoly_env
from tests.reference import FIGURES
from training.cli import app

COMMANDS = list(typer.main.get_command(app).commands)


def duopoly(words, status=0):
    result = CliRunner().invoke(app, words.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_every_help_has_an_example(command):
    assert f"Example: duopoly {command}" in duopoly(f"{command} --help").stdout


def test_the_version():
    assert duopoly("--version").stdout == f"{duopoly_env.__version__}\n"


def test_help_loads_nothing_heavy(run):
    script = "import sys, training.cli; print({'numpy', 'numba', 'pydantic'} & set(sys.modules))"
    assert run(sys.executable, "-c", script).stdout == "set()\n"


@pytest.mark.parametrize(
    ("words", "keys", "text"),
    [
        ("play fk pk --plot p.png --overwrite", {"moves", "profit"}, "seat 1, pk: profit"),
        ("evaluate fk uk --incentives", {"nash_conv", "stderr", "std"}, "Method: exact"),
        ("evaluate pk uk --incentives", {"collusion_index", "leftover"}, "Method: simulated"),
        ("score uk --opponent fk --seat 1", {"profit", "ceiling", "share"}, "upper bound"),
        ("score uk --opponent pk --episodes 99", {"baselines", "ceiling"}, "No exact ceiling"),
        ("punish fk uk --plot p.svg --overwrite", {"disturbed"}, "with the cut"),
        ("solve uk --out uk.csv --overwrite", {"rows"}, "exact rows"),
        (
            "train --opponent fk --weight 1 --opponent uk --weight 2 "
            "--steps 9 --envs 4 --out r --overwrite",
            {"runs", "profit"},
            "of the ceiling",
        ),
    ],
)
def test_each_command_for_people_and_as_json(folder, request, words, keys, text):
    assert text in duopoly(f"{words} --market small.toml").stdout
    request.getfixturevalue("blank_pictures")  # they have just been drawn
    assert keys <= json.loads(duopoly(f"{words} --market small.toml --json").stdout).keys()


def test_evaluate_is_exact_unless_episodes_are_given():
    found = json.loads(duopoly("evaluate fk uk --json").stdout)
    assert found["profit"] == pytest.approx(FIGURES["default"]["exact"]["fk,uk"]["profit"])
    assert json.loads(duopoly("evaluate fk uk --json --episodes 9").stdout)["method"] == "simulated"


def test_a_printed_market_is_a_market_file(folder):
    Path("mine.toml").write_text(duopoly("market airline --plot demand.png").stdout)
    assert json.loads(duopoly("market mine.toml --json").stdout)["stock"] == [80, 80]
    assert Path("demand.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("play fk", "give one agent for each"),
        ("play fixed:200 uk", "as in fixed:price=200"),
        ("play fk uk --plot small.toml", "ending"),
        ("evaluate fk uk --market smal.toml", "cannot read smal.toml"),
        ("evaluate fk uk --seed -1", "seed must be"),
        ("score fk --opponent uk --seat 2", "seat must be"),
        ("solve pk --out pk.csv", "history"),
        ("solve fk --out small.toml", "--overwrite"),
        ("punish fk uk --cut 30", "between 0 and 1"),
        ("train --out small.toml --steps 9", "cannot make the folder"),
        ("train --out r --opponent fk --opponent uk --weight 1", "one --weight for each"),
    ],
)
def test_a_mistake_gives_one_message(folder, words, cause):
    result = duopoly(words, status=2)
    assert cause in result.stderr
    assert result.stdout == ""


def test_what_an_agent_prints_does_not_spoil_json(folder, run):
    Path("training.py").write_text("raise SystemExit('the wrong module')")
    Path("agents.py").write_text(
        "import os\nprint('loading')\ndef loud(view):\n    os.write(1, b'x')\n    return 99"
    )
    done = run("duopoly", "play", "agents.py:loud", "uk", "--market", "small.toml", "--json")
    assert json.loads(done.stdout)["moves"][0]["prices"] == [80, 0]
    assert "loading" in done.stderr
