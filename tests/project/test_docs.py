"""The manual's code runs.

A page's blocks run in order, in one folder. A block whose first line is `# name.ext` is saved as
that file. Other `python` blocks run as one program, and `sh` blocks line by line, with fewer steps
and seasons. `console` blocks, which install, start servers or take minutes, are only parsed.
"""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from training.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
QUICKER = {
    "train": ["--steps=2048", "--envs=64"],
    "tournament": ["--episodes=50"],
    "reproduce": ["--episodes=50"],
}


def command(line):
    words, _, target = (line.partition(" #")[0] + " ").partition(" > ")
    return shlex.split(words), target.strip()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_blocks(page, folder):
    text, names = page.read_text(), {"__name__": "__main__"}
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", text, re.S | re.M):
        if file := re.match(r"# (\S+\.\w+)\n", code):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(compile(re.sub(r"steps=[\d_]+", "steps=2048", code), page.name, "exec"), names)
        elif language == "sh":
            for (program, *words), target in map(command, code.splitlines()):
                assert program == "duopoly"
                result = CliRunner().invoke(app, words + QUICKER.get(words[0], []))
                assert result.exit_code == 0, result.output
                if target:
                    Path(target).write_text(result.stdout)
        elif language == "console":
            for words, _ in map(command, re.findall(r"^\$ duopoly (.*)", code, re.M)):
                typer.main.get_command(app).commands[words[0]].make_context(words[0], words[1:])
        else:
            assert language == "text"


@pytest.mark.parametrize(
    ("name", "arguments", "printed"),
    [
        ("aec_loop.py", [], "firm_1 earned"),
        ("stable_baselines3_ppo.py", ["2048"], "of the ceiling"),
        ("enter_a_tournament.py", [], "cautious"),
        ("own_market.py", [], "of the ceiling"),
    ],
)
def test_the_examples(folder, monkeypatch, capsys, name, arguments, printed):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(ROOT / "examples" / name, run_name="__main__")
    assert printed in capsys.readouterr().out
