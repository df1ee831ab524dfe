import os
import unicodedata
import zipfile
from pathlib import Path

import pytest

from duopoly_env.errors import InputError, InputWarning
from training.tournaments.entries.submissions import read_class
from training.tournaments.pages.feedback import page_names

AGENT = "def agent(view):\n    return 120\n"
HELPER = "def clip(price):\n    return price\n"


def read(tmp_path, files, **options):
    for name, text in files.items():
        (path := tmp_path / "class" / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(text, dict):
            with zipfile.ZipFile(path, "w") as archive:
                for member, content in text.items():
                    archive.writestr(member, content)
        else:
            path.write_text(text)
    return {s.label: s for s in read_class(tmp_path / "class", tmp_path / "scratch", **options)}


@pytest.mark.parametrize(
    ("files", "chosen"),
    [
        ({"final (2)/src/mine.py": AGENT, "final (2)/src/util.py": HELPER}, "mine.py"),
        ({"a.py": AGENT, "__MACOSX/._a.py": AGENT, ".ipynb_checkpoints/a.py": AGENT}, "a.py"),
        ({"a.py": AGENT, "env/pyvenv.cfg": "", "env/lib/b.py": AGENT}, "a.py"),
        ({"a.py": AGENT, "a (1).py": AGENT}, "a (1).py"),
        ({"main.py": "import base\n" + AGENT, "base.py": AGENT + "#"}, "main.py"),
        ({"mine.py": AGENT, "try.py": "from mine import agent"}, "mine.py"),
        ({"main.py": "from pack.core import agent", "pack/core.py": AGENT}, "main.py"),
        ({"z.py": "from util import clip\ndef price(view): 1", "util.py": HELPER}, "z.py"),
        ({"mine.py": "import util\ndef price(view) 1", "util.py": HELPER}, "mine.py"),
        ({"agent.py": "import util", "util.py": HELPER}, "agent.py"),
        ({"mine.py": "class Mine(Agent): pass", "test_mine.py": "def test(x): 1"}, "mine.py"),
        ({"work.zip": {"work\\mine.py": AGENT, "__MACOSX/work/._mine.py": "?"}}, "mine.py"),
    ],
)
def test_the_file_with_the_agent_is_found(tmp_path, files, chosen):
    found = read(tmp_path, {f"ada/{name}": text for name, text in files.items()})["ada"]
    assert (found.problem, found.spec.path.name) == ("", chosen)
    assert found.spec.working_folder == found.spec.path.parent


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({".DS_Store": ""}, "is empty: hand in"),
        ({"work.ipynb": "{}"}, "export the notebook"),
        ({"agent.py.txt": AGENT}, "ends in .py"),
        ({"agent.py": AGENT, "agent_v2.py": AGENT + "#"}, "any of agent.py, agent_v2.py"),
        ({"a.py": HELPER, "b.py": "def price(view): 1"}, "ambiguous"),
        ({"work.zip": "no zip file"}, "cannot be unpacked"),
        ({"a.zip": {"a.py": AGENT}, "b.zip": {"a.py": AGENT}}, "several zip files"),
    ],
)
def test_a_submission_without_one_agent_gets_its_mend(tmp_path, files, words):
    found = read(tmp_path, {f"ada/{name}": text for name, text in files.items()})["ada"]
    assert found.spec is None
    assert words in found.problem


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
    files |= {"cy.py": "def price(view): 1", "cy.log": ""}
    files |= {"runs/old/results.json": "", "runs/old/matches.csv": ""}
    folder = tmp_path / "class"
    with pytest.warns(InputWarning, match="prices.txt, util.py"):
        found = read(tmp_path, files, out=folder / "new", others=[folder / "m.toml"])
    assert list(found) == ["ada", "bob", "cy", "essay"]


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
