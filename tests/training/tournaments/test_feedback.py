"""What a student gets: the cause, a command that repeats it, and no classmate's name."""

import base64
import json
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import training
from agents.making import make_batch_agent
from duopoly_env import InputError, market_to_toml
from duopoly_env.agent import FileSpec
from tests.reference import TINY
from tests.training.tournaments.classes import hand_in, page
from training.cli import app
from training.tournaments.entries.entrants import Entrant
from training.tournaments.pages import feedback
from training.tournaments.pages.names import Others
from training.tournaments.play.mends import mend

pytestmark = pytest.mark.usefixtures("folder", "quick")

AGENT = "def agent(view):\n    return 120\n"
BORED = """def agent(view):
    seen = [old.rival_price for old in view.history[1:]]
    return 200 if len(seen) < 4 or set(seen) != {120} else max([])
"""


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("!pip install numpy", "only in a notebook"),
        ("%matplotlib inline", "only in a notebook"),
        ("get_ipython().system('ls')", "only in a notebook"),
        ("from google.colab import drive", "only in a notebook"),
        ("agent?", "only in a notebook"),
        ("pip install numpy", "for a terminal"),
        ("```python", "pasted"),
        ("name = “Ada”", "word processor"),
        (r"open('C:\Users\ada\table.csv')", "only on its author's computer"),
        ("open('/Users/ada/table.csv')", "only on its author's computer"),
        (r"open(r'data\table.csv')", "backslash"),
        ("open('data/Table.CSV')", "handed in as data/table.csv"),
        ("import Tools", "handed in as tools.py"),
        ("open('other.csv')", "Hand in that file"),
        ("import winsound", "only on Windows"),
        ("import os; os.environ['ONLY_AT_HOME']", "environment variable"),
        ("import os; int(os.getenv('ONLY_AT_HOME'))", "environment variable"),
        ("import sys; sys.argv[99]", "gives no arguments"),
        ("open('logs/out.txt', 'w')", "writes into a folder"),
        (r"import pickle; pickle.loads(b'c__main__\nTable\n.')", "script or notebook that saved"),
        ("print 'old'", "valid in Python 3"),
    ],
)
def test_a_failure_has_its_cause_and_its_line(line, words):
    hand_in({"agent.py": f"{AGENT}{line}\n", "tools.py": "", "data/table.csv": ""})
    home = Path("class").absolute()
    entrant = Entrant("ada", "ada", FileSpec(home / "agent.py", working_folder=home), folder=home)
    with pytest.raises(InputError, match=re.escape(f"line 3: `{line}`")) as failure:
        make_batch_agent(entrant.agent, TINY, 0)
    assert words in mend(str(failure.value), entrant)


@pytest.mark.parametrize(
    ("text", "kind"),
    [(json.dumps({"cells": [AGENT]}, indent=1), "notebook"), (r"{\rtf1\ansi def", "RTF")],
)
def test_a_renamed_file_is_named_for_what_it_is(text, kind):
    hand_in({"agent.py": text})
    with pytest.raises(InputError, match=f"{kind}, whatever its name says"):
        make_batch_agent("class/agent.py", TINY, 0)


def test_anonymous_feedback_repeats_each_fault_at_home(monkeypatch):
    monkeypatch.setattr(feedback, "season_figure", lambda season, names: names)
    monkeypatch.setattr(feedback, "as_data_uri", " and ".join)
    at_home = {
        "zoeorsted_LATE_88123_5512345_agent-1.py": ("agent.py", "print('mine')\n" + AGENT),
        "Bored_441022/my agent.py": ("my agent.py", BORED),
        "okonkwo_88124_5512346_pricing.py": (
            "pricing.py",
            "def price(view):\n    return 60 / (view.period > 0 or not view.rival_price)",
        ),
    }
    hand_in({name: source for name, (_, source) in at_home.items()})
    Path("m.toml").write_text(market_to_toml(TINY.replace(horizon=7, stock=9)))
    options = {"submissions": "class", "market": {"long": "m.toml"}, "episodes": 2, "out": "cup"}
    training.tournament(["Maxine=fixed:price=60"], anonymous=True, **options)
    results = training.tournament(["Maxine=fixed:price=60"], resume=True, **options)
    pages = {label: page(results, label) for label in results.feedback}
    for word in "zoeorsted", "LATE", "88123", "Bored", "441022", "okonkwo", "88124", "Maxine":
        assert [word in label for label, text in pages.items() if word in text] == [True], word
    assert "plays `price`" in results.rows()[-1]["note"]

    market = Path("cup/feedback/long.toml").read_bytes()
    Path("home").mkdir()
    monkeypatch.chdir("home")
    for name, source in at_home.values():
        Path(name).write_text(source)
    assert len(results.failures) == 2
    for failure in results.failures:
        name, link = re.search(r'download="(.*?)" href=".*?,(.*?)"', pages[failure.agent]).groups()
        assert base64.b64decode(link) == market
        Path(name).write_bytes(market)
        (command,) = re.findall("<code>duopoly (.*?)</code>", pages[failure.agent])
        done = CliRunner().invoke(app, shlex.split(command))
        assert failure.reason.partition("`")[0] in done.stderr


def test_an_anonymous_page_shows_no_listing_of_the_class():
    hand_in({"ada.py": "max(1, 2)"})
    field = [
        Entrant(name, f"{name}.py", FileSpec(Path(f"class/{name}.py")), at_home=f"{name}.py")
        for name in ("ada", "ada lee", "max", "kim_LATE_12")
    ]
    results = training.TournamentResults.model_construct(anonymous=True, ranking=[])
    others = Others(field[0], field, results)
    hidden = others.hidden_in("ada.py: max(x), ada lee.py, kim_LATE_12_9_a.py")
    assert hidden == "ada.py: max(x), [another entry], [another entry]"
    assert "kim" not in others.checked("['ada lee.py', 'kim_LA\n[…]")
    assert others.checked("ada asks 200") == "ada asks 200"
