"""The manual's code runs.

A page's blocks run in order, in one folder. A block whose first line is `# name.ext` is saved as
that file. Other `python` blocks run as one program, and `sh` blocks line by line, with fewer steps
and seasons. `console` blocks, which install, start servers or take minutes, are only parsed. The
default market has fewer periods and items here, and pictures are blank, so that the pages run
quickly. `make test-slow` runs them again with pictures, and the README in the real default market.
"""

import json
import os
import re
import runpy
import shlex
import shutil
import sys
from itertools import pairwise
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from duopoly_env import Market, kernel_cache
from duopoly_env.markets import files
from training.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
ARCHITECTURE = ROOT / "docs/architecture.md"
ONLY_SLOW = "benchmark", "collusion", "training", "tutorial"  # pages that start many processes
QUICKER = {
    "train": ["--steps=2048"],
    "cotrain": ["--steps=2000", "--runs=2", "--workers=1"],
    "tournament": ["--episodes=20", "--workers=1"],
    "sweep": ["--workers=1"],
    "reproduce": ["--episodes=20"],
}


@pytest.fixture
def smaller_default(monkeypatch):
    small, preset = Market(horizon=6, stock=3), files._preset
    monkeypatch.setattr(
        files, "_preset", lambda path: small if path.stem == "default" else preset(path)
    )


@pytest.fixture
def brief_planning(monkeypatch):
    """The model-based learner plans once, and hardly fits the rival's replies."""
    monkeypatch.setattr("training.learning.model_based.learner._FIRST_PLAN", 1)
    monkeypatch.setattr("training.learning.model_based.replies._STEPS", 5)


def command(line):
    words, _, target = (line.partition(" #")[0] + " ").partition(" > ")
    return shlex.split(words), target.strip()


def blocks_to_run(page):
    """Each block's language and code. Those that are files are saved on the way."""
    text = page.read_text()
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", text, re.S | re.M)
    assert 2 * len(blocks) == text.count("```"), "a block is indented or not closed"
    for language, code in blocks:
        if language != "text" and (file := re.match(r"# (\S+\.\w+)\n", code)):
            Path(file[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(file[1]).write_text(code)
        elif language != "text":
            yield language, code


@pytest.mark.parametrize(
    ("page", "form"),
    [
        pytest.param(
            page, form, id=f"{page.name}-{form}", marks=[pytest.mark.slow] * (form == "slow")
        )
        for page in PAGES
        for form in ("quick", "slow")
        if page != ARCHITECTURE and (form == "slow" or page.stem not in ONLY_SLOW)
    ],
)
def test_the_code_blocks(page, form, folder, request):
    if form == "quick" or page.name != "README.md":
        request.getfixturevalue("smaller_default")
    if form == "quick":
        for fixture in "blank_pictures", "one_core", "brief_planning", "brief_evaluations":
            request.getfixturevalue(fixture)
    names = {"__name__": "__main__"}
    for language, code in blocks_to_run(page):
        if language == "python":
            if form == "quick" and "training.tournament(" in code:  # its worker would load PyTorch
                code = code.replace("agents.from_sb3(model)", '"fixed"')
            exec(compile(re.sub(r"\bsteps=[\d_]+", "steps=2048", code), page.name, "exec"), names)
        elif language == "sh":
            for (program, *words), target in map(command, code.splitlines()):
                assert program == "duopoly"
                result = CliRunner().invoke(app, words + QUICKER.get(words[0], []))
                assert result.exit_code == 0, result.output
                assert result.stdout.strip()
                for flag, name in pairwise(words):
                    assert flag not in ("--out", "--plot", "--explain") or Path(name).exists()
                if target:
                    Path(target).write_text(result.stdout)
        else:
            assert language == "console"
            for words, _ in map(command, re.findall(r"^\$ duopoly (.*)", code, re.M)):
                typer.main.get_command(app).commands[words[0]].make_context(words[0], words[1:])


@pytest.mark.slow
def test_the_recipes_extend_a_copy_of_the_package(folder, run):
    for package in "duopoly_env", "agents", "training":
        shutil.copytree(ROOT / package, package, ignore=shutil.ignore_patterns("kernels"))
    commands = []
    for language, code in blocks_to_run(ARCHITECTURE):
        if language == "diff":
            file, before, added = (line[1:] + "\n" for line in code.splitlines())
            path = Path(file.strip("+ \n"))
            assert path.read_text().count(before) == 1
            path.write_text(path.read_text().replace(before, before + added))
        else:
            commands += [command(line)[0][1:] for line in code.splitlines()]
    script = f"from training.cli import app\nfor words in {commands}: app(words, standalone_mode=0)"
    cache = {"NUMBA_CACHE_DIR": str(kernel_cache._cache_folder().parent)}
    printed = run(sys.executable, "-c", script, env=os.environ | cache).stdout
    assert "markdown:every=3" in printed
    assert len(json.loads(Path("runs/bandit/result.json").read_text())["curve"]) > 1


def test_links_lead_from_the_readme_to_every_page():
    reached, waiting = set(), [PAGES[0]]
    while waiting:
        reached.add(page := waiting.pop())
        links = re.findall(r"\]\(([\w/-]+\.md)", page.read_text())
        waiting += {page.parent / link for link in links} - reached
    assert reached == set(PAGES)


def test_the_first_score_in_the_manual_is_what_the_command_prints():
    line, shown = re.findall(
        r"^```\w+\n(.*?)^```", (ROOT / "docs/scores.md").read_text(), re.S | re.M
    )[:2]
    assert CliRunner().invoke(app, command(line)[0][1:]).stdout.startswith(shown)


@pytest.fixture
def example(folder, smaller_default, blank_pictures, one_core, monkeypatch, capsys):
    """Runs an example's command line, and returns what it printed."""

    def run(line):
        monkeypatch.setattr(sys, "argv", line.split())
        runpy.run_path(str(ROOT / "examples" / sys.argv[0]), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        ("aec_loop.py", "firm_1 earned"),
        ("enter_a_tournament.py", "cautious"),
        ("own_market.py", "of the ceiling"),
        ("ppo.py 8192", "of the ceiling (exact)"),
        ("recurrent_ppo.py 5120 0 2", "The best fixed price for each"),
        ("stable_baselines3_ppo.py 2048", "of the ceiling (exact)"),
        ("two_learners.py 2", "a period"),
    ],
)
def test_the_examples_run(example, line, printed):
    assert printed in example(line)


SHARE = r"([\d.]+)% of the ceiling \(exact\)"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "figure", "least", "most"),
    [
        # Random prices earn 52.9% in this small market, and the best fixed price 65.8%.
        ("ppo.py 200000", SHARE, 80, 100),
        ("ppo_privileged.py 200000", SHARE, 80, 100),
        ("stable_baselines3_ppo.py 200000", SHARE, 75, 100),
        ("stable_baselines3_sac.py 300000", SHARE, 75, 100),
        # Random prices have a NashConv of 166, and no fixed price has less than 45.
        ("self_play.py 300000", r"NashConv ([\d.]+)$", 0, 40),
        # Random prices earn 0.07 a period.
        ("two_learners.py 60", r"firm_1 earned ([\d.]+)", 0.09, 0.125),
        # The untrained network earns 61.9% in these scenarios, and the best fixed price 67.5%.
        ("recurrent_ppo.py 300000 0 100", r"with memory: ([\d.]+)%", 68, 100),
    ],
)
def test_the_examples_learn(example, line, figure, least, most):
    assert least <= float(re.search(figure, example(line))[1]) <= most
