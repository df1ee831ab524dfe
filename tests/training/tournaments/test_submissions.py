import io
import json
import os
import unicodedata
import zipfile
from pathlib import Path

import pytest

from agents.making import make_batch_agent
from duopoly_env.errors import InputError, InputWarning
from duopoly_env.simulation import play_season
from tests.reference import TINY
from training.agent_files import write_files
from training.tournaments.entries.submissions import read_class
from training.tournaments.pages.names import page_names

AGENT = "def agent(view):\n    return 120\n"
HELPER = "def clip(price):\n    return price\n"


def asks(price):
    return f"def agent(view):\n    return {price}\n"


def as_bytes(content):
    """A text, or a zip file of a mapping."""
    if not isinstance(content, dict):
        return content.encode() if isinstance(content, str) else content
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for member, inner in content.items():
            archive.writestr(member, as_bytes(inner))
    return file.getvalue()


def read(tmp_path, files, **options):
    write_files(tmp_path / "class", {name: as_bytes(content) for name, content in files.items()})
    return {s.label: s for s in read_class(tmp_path / "class", tmp_path / "scratch", **options)}


def read_one(tmp_path, files):
    return read(tmp_path, {f"ada/{name}": content for name, content in files.items()})["ada"]


def price_of(spec):
    return play_season(
        TINY, [make_batch_agent(one, TINY, seat) for seat, one in enumerate([spec, "fixed"])], 0
    ).prices[0, 0]


WRONG = asks(60)
SUBCLASS = (
    "from agents import Agent\nclass Mine(Agent):\n    def act(self, seen):\n        return 1\n"
)
NOTEBOOK = json.dumps({"cells": [{"source": ["def agent(view):\n", "    return 60"]}]})
FROM_FILE = asks("int(open('data/price.txt').read())")
RIGHT = {
    "nested": {"final (2)/src/mine.py": AGENT, "final (2)/src/util.py": HELPER},
    "litter": {"a.py": AGENT, "__MACOSX/._a.py": WRONG, ".ipynb_checkpoints/a.py": WRONG},
    "an environment": {"a.py": AGENT, "env/pyvenv.cfg": "", "env/bin/b.py": WRONG},
    "inside an environment": {"a.py": AGENT, "pyvenv.cfg": "", "Scripts/b.py": WRONG},
    "conda": {"a.py": AGENT, "py/conda-meta/history": "", "py/lib/python3/b.py": WRONG},
    "on top of a base": {"main.py": "import base\n" + AGENT, "base.py": WRONG},
    "wrapped": {"agent.py": "import b\nagent = lambda v: 2 * b.agent(v)", "b.py": WRONG},
    "a pointer": {"agent.py": "from v2 import agent", "v1.py": WRONG, "v2.py": AGENT},
    "tried out": {"mine.py": AGENT, "try.py": "from mine import agent\ninput()"},
    "run from above": {"main.py": "from src.agent import agent\ninput()", "src/agent.py": AGENT},
    "trained": {"agent.py": SUBCLASS, "train.py": "from agent import Mine\nagent = Mine(1, 2)"},
    "sparring": {"agent.py": AGENT, "evaluate.py": "import agent as mine\n" + WRONG},
    "a way in": {"main.py": "from pack.core import agent", "pack/core.py": AGENT},
    "another name": {"z.py": "from util import clip\ndef price(v): return 120", "util.py": HELPER},
    "a template": {"agent.py": SUBCLASS, "agentTemplate.py": WRONG},
    "an edited template": {"template.py": "import f\n" + AGENT, "f.py": "def f(view): return 60"},
    "agent.py as a helper": {"entry.py": "import agent as a\n" + AGENT, "agent.py": HELPER},
    "tests": {"mine.py": SUBCLASS, "tests/checks.py": "import mine\n" + WRONG},
    "old versions": {"agent.py": AGENT, "old/agent.py": WRONG, "agent_backup.py": WRONG},
    "defined in a try": {"a.py": "try:\n def agent(v): return 120\nfinally: 0", "b.py": HELPER},
    "a notebook too": {"agent.py": AGENT, "work.ipynb": NOTEBOOK},
    "a Windows zip": {"work.zip": {"work\\mine.py": AGENT, "__MACOSX/work/._mine.py": "?"}},
    "a zip in a zip": {"a.zip": {"report.pdf": "", "code.ZIP": {"x/agent.py": AGENT}}},
    "a zip and its copy": {"a.zip": {"agent.py": AGENT}, "a/agent.py": AGENT},
    "a zip beside a test": {"a.zip": {"agent.py": AGENT}, "test.py": WRONG, "plot.py": HELPER},
    "an old zip": {"old.zip": {"agent.py": WRONG}, "new.zip": {"agent.py": AGENT}},
    "a zip of data": {"agent.py": AGENT, "model.zip": {"policy.pth": ""}},
    "data from the top": {"src/agent.py": FROM_FILE, "data/price.txt": "120"},
    "data from beside": {"a/agent.py": FROM_FILE, "a/data/price.txt": "120", "data/price.txt": "9"},
    "a helper at the top": {
        "src/agent.py": "from tools import P\n" + asks("P"),
        "tools.py": "P=120",
    },
    "src by name": {"src/agent.py": "from src.p import P\n" + asks("P"), "src/p.py": "P = 120"},
    "a package in src": {
        "src/team/__init__.py": "from .agent import agent",
        "src/team/agent.py": "from team.p import P\n" + asks("P"),
        "src/team/p.py": "P = 120",
    },
    "agent/agent.py": {
        "agent/agent.py": "from agent.p import P\n" + asks("P"),
        "agent/p.py": "P=120",
    },
    "a policy": {
        "net.py": "import agents\nmine = agents.from_policy(lambda seen: [1] * len(seen))",
        "util.py": HELPER,
    },
    "odd names": {"Mein Agent (endgültig) v1.2.PY": "\ufeff" + AGENT.replace("\n", "\r\n")},
    "UTF-16": {"a.py": ("import b\n" + AGENT).encode("utf-16"), "b.py": WRONG},
}


@pytest.mark.parametrize("kind", RIGHT)
def test_the_agent_that_was_meant_plays(tmp_path, kind):
    found = read_one(tmp_path, RIGHT[kind])
    assert found.problem == ""
    assert price_of(found.spec) == 120


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({".DS_Store": ""}, "is empty: hand in"),
        ({"work.ipynb": "{}"}, "export the notebook"),
        ({"work.ipynb": NOTEBOOK, "template.py": WRONG}, "in work.ipynb: export the notebook"),
        ({"agent.py.txt": AGENT, "util.py": HELPER}, "ends in .py"),
        ({"work.tar.gz": ""}, "hand in a zip file"),
        ({"agent.py": AGENT, "agent_v2.py": WRONG}, "any of agent.py, agent_v2.py"),
        ({"agent.py": SUBCLASS, "final.py": WRONG}, "any of agent.py, final.py"),
        ({"agent.py": AGENT, "final.py": "import agent as a\n" + WRONG}, "agent.py, final.py"),
        ({"a.py": HELPER, "b.py": "def price(v): 1"}, "ambiguous"),
        ({"work.zip": "no zip file"}, "cannot be unpacked"),
        ({"a.zip": {"a.py": AGENT}, "b.zip": {"a.py": WRONG}}, "any of a.zip/a.py, b.zip/a.py"),
        ({"agent.py": WRONG, "new.zip": {"agent.py": AGENT}}, "agent.py, new.zip/agent.py"),
    ],
)
def test_a_submission_without_one_agent_gets_its_mend(tmp_path, files, words):
    found = read_one(tmp_path, files)
    assert found.spec is None
    assert words in found.problem


def test_a_broken_agent_is_not_replaced_by_a_sound_one(tmp_path):
    found = read_one(tmp_path, {"agent.py": "def agent(view) 1", "template.py": AGENT})
    with pytest.raises(InputError, match=r"SyntaxError.*agent\.py, line 1"):
        price_of(found.spec)


def test_what_is_passed_over_is_named(tmp_path):
    files = {"agent.py": "import base\n" + AGENT, "base.py": WRONG, "old/agent.py": WRONG}
    (note,) = read_one(tmp_path, files | {"work.ipynb": NOTEBOOK}).notes
    assert note.endswith("agent.py was played, and not old/agent.py, work.ipynb")


@pytest.mark.parametrize("course", ["ECON_101", "econ_101"])
def test_a_course_code_does_not_merge_students(tmp_path, course):
    files = {f"{course}_7_agent.py": AGENT, f"{course}_8_mine.py": "def price(view): return 60"}
    assert [price_of(one.spec) for one in read(tmp_path, files).values()] == [120, 60]
    files[f"{course}_8_util.py"] = HELPER
    assert list(read(tmp_path, files)) == [f"{course}_7_agent", f"{course}_8"]


def test_files_that_are_hard_to_read_harm_nobody(tmp_path):
    deep = "class A(" + "a." * 900 + "b): 0"
    found = read(
        tmp_path, {"ada/agent.py": deep, "bob.py": deep, "cy.py": AGENT, "di.py": b"\xff\xfe0"}
    )
    assert list(found) == ["ada", "bob", "cy", "di"] and price_of(found["cy"].spec) == 120


def test_a_zipped_class_may_have_a_folder_round_it(tmp_path):
    (path := tmp_path / "all.zip").write_bytes(as_bytes({"all/a.py": AGENT, "all/b/b.py": AGENT}))
    assert [one.label for one in read_class(path, tmp_path / "scratch")] == ["a", "b"]


def test_the_names_of_course_sites(tmp_path):
    moodle = "José Núñez_7_assignsubmission_file_"
    files = {
        f"{unicodedata.normalize('NFD', moodle)}/a.py": AGENT,
        "kimmin_LATE_12_901_agent-1.py": AGENT,
        "kimmin_LATE_12_902_helper-1.py": HELPER,
        "leeann_13_903_agent.py": AGENT,
        "Cup_bob_attempt_2024-03-01-10-20-30.txt": "a receipt",
        "Cup_bob_attempt_2024-03-01-10-20-30_all.zip": {"agent.py": AGENT},
        "twin.py": AGENT,
        "twin/a.py": AGENT,
        "no\N{NO-BREAK SPACE}break.py": AGENT,
        os.fsdecode(b"Zo\x89.py"): AGENT,
        "__MACOSX/x.py": AGENT,
        "Thumbs.db": "",
    }
    found = read(tmp_path, files)
    labels = {moodle, "kimmin_LATE_12", "leeann_13_903_agent", "twin", "twin.py", "no break", "Zoë"}
    assert found.keys() == labels | {"Cup_bob_attempt_2024-03-01-10-20-30"}
    assert all(submission.spec for submission in found.values())
    assert {p.name for p in found["kimmin_LATE_12"].folder.iterdir()} == {"agent.py", "helper.py"}


def test_results_markets_and_loose_helpers_are_no_entrants(tmp_path):
    files = {"ada.py": "import util, bob, cy\nopen('prices.txt')\n" + AGENT, "bob.py": AGENT}
    files |= {"util.py": HELPER, "prices.txt": "", "m.toml": "", "essay.pdf": "", "new/.lock": ""}
    files |= {"cy.py": "def price(view): 1", "cy.log": "", "di.pyc": "", ".ed.py": AGENT}
    files |= {"runs/old/results.json": "", "runs/old/matches.csv": ""}
    folder = tmp_path / "class"
    with pytest.warns(InputWarning) as said:
        found = read(tmp_path, files, out=folder / "new", others=[folder / "m.toml"])
    assert list(found) == ["ada", "bob", "cy", "essay"]
    named = [str(warning.message).partition(": ")[2] for warning in said]
    assert named == ["prices.txt, util.py", "runs", ".ed.py, di.pyc"]


def test_results_cannot_lie_in_a_submission(tmp_path):
    with pytest.raises(InputError, match="inside the submission ada"):
        read(tmp_path, {"ada/a.py": AGENT}, out=tmp_path / "class/ada/cup")


def test_every_label_gets_a_page_of_its_own():
    labels = ["Ada", "ada", "../up", "a/b", "a:b", "CON", "é" * 300, "é" * 301, "José Núñez"]
    pages = [Path(page) for page in page_names(labels).values()]
    assert len({page.name.casefold() for page in pages}) == len(labels)
    assert {page.parent for page in pages} == {Path("feedback")}
    assert max(len(page.name.encode()) for page in pages) < 255
    assert "CON.html" not in [page.name for page in pages]
    assert pages[-1].name == "José Núñez.html"


@pytest.mark.parametrize(
    "names",
    [
        ["Cup_s3_attempt_2026-12-01-10-00-00_a.py", "Cup_s3_attempt_2026-12-02-11-00-00_b.py"],
        ["12-34 - Ada Lee - Dec 1, 2026 1000 AM/a.py", "12-34 - Ada Lee - Dec 2, 2026 915 PM/a.py"],
        ["leeada_12_9001_agent.py", "leeada_LATE_12_9002_agent-1.py"],
        ["Ada Lee.py", "ada_lee (1).py"],
        ["ada/agent.py", "ada_v2.py"],
    ],
)
def test_two_entries_of_one_student_both_get_a_note(tmp_path, names):
    others = "Cup_s4_attempt_2026-12-01-10-00-00_a.py", "leeada_13_9003_a.py", "s_1.py", "s_2.py"
    found = read(tmp_path, dict.fromkeys([*names, *others], AGENT))
    first, second = (one for one in found.values() if one.notes)
    assert f"same student as {second.label}," in first.notes[0]
    assert f"same student as {first.label}," in second.notes[0]
    assert {first.name, second.name} == {name.partition("/")[0] for name in names}


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("Ada_7_assignsubmission_file/a.py", "Ada_7_assignsubmission_onlinetext_/onlinetext.html"),
        ("Ada_7_assignsubmission_file_a.py", "Ada_7_assignsubmission_onlinetext_onlinetext.html"),
        ("leeada_12_9001_agent.py", "leeada_12_text.html"),
    ],
)
def test_online_text_has_a_row_only_if_it_is_all_there_is(tmp_path, file, text):
    assert [bool(one.problem) for one in read(tmp_path, {text: "Sorry"}).values()] == [True]
    (found,) = read(tmp_path, {file: AGENT}).values()
    assert (price_of(found.spec), "online text" in found.notes[0]) == (120, True)


def test_a_file_whose_agent_is_hidden_is_named_if_another_plays(tmp_path):
    hidden = "if __name__ == '__main__':\n    def agent(view): return 60"
    (note,) = read_one(tmp_path, {"a.py": hidden, "b.py": "def price(view): return 120"}).notes
    assert note.endswith("b.py was played, and not a.py")
