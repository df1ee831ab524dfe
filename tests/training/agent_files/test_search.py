import shutil
from functools import partial
from pathlib import Path

import pytest

import training
from duopoly_env import InputError, Market
from training.agent_files import AgentFiles, find_files, mentions, packing, search, write_files

MARKET = Market(horizon=3, stock=2, prices=[100, 200, 300])
AGENT = """
import importlib, pathlib, sqlite3, uuid
HERE = pathlib.Path(__file__).parent
LOG = HERE / "log.txt"
def agent(view):
    from tools.late import ONE
    two = importlib.import_module("".join(["dyn", "amic"])).TWO if view.period else 2
    for path in LOG, HERE / f"run-{uuid.uuid4().hex[:6]}1.txt":
        with path.open("a") as log:
            print(view, file=log)
    if view.period > 99:
        sqlite3.connect(HERE / "data" / "rare.db")
    base = int((HERE / "txt.esab"[::-1]).read_text())
    return base * ONE * two + int(open("tip.txt").read())
"""
NEEDED = {
    "team/agent.py": AGENT,
    "team/tools/__init__.py": "",
    "team/tools/late.py": "ONE = 1",
    "team/dynamic.py": "TWO = 2",
    "team/data/rare.db": "",
    "team/base.txt": "50",
    "tip.txt": "100",
}
OTHERS = {"team/notes.md": "", "team/log.txt": "", "team/run-000001.txt": "", "team/.env": ""}


@pytest.fixture
def home(tmp_path, monkeypatch):
    write_files(tmp_path / "home", {n: text.encode() for n, text in (NEEDED | OTHERS).items()})
    monkeypatch.chdir(tmp_path / "home")
    return Path.cwd()


def names(files):
    return {path.relative_to(Path.cwd()).as_posix() for path in files.hashes}


def test_what_is_read_counts_and_what_is_written_does_not(home, pool):
    find = partial(find_files, ["team/agent.py:agent"], MARKET, pool)
    (first,), (whole,) = find(), find(whole_folders=[Path("team")])
    assert names(first) == set(NEEDED) and names(whole) == {*NEEDED, "team/notes.md"}
    assert find()[0].digest() == first.digest()
    Path("team/base.txt").write_text("60")
    assert find()[0].digest() != first.digest()


def test_a_packed_agent_plays_without_the_users_disk(home, pool, monkeypatch):
    (files,) = find_files(["best-response:against=team/agent.py:agent"], MARKET, pool)
    packed = files.packed()
    monkeypatch.chdir(home.parent)
    shutil.rmtree(home)

    def job():
        return training.play(packed.unpack().against, "fixed", market=MARKET).prices[0, 0]

    assert list(pool.run([job])) == [(0, 200)] and packed.digest() == files.digest()


def test_a_digest_does_not_depend_on_the_place(folder):
    for place in "a", "b":
        write_files(Path(place), {"x.py": b"from y import agent", "y.py": b"agent = 1"})
    a, b, missing, uk = find_files(["a/x.py:agent", "b/x.py:agent", "c/x.py:agent", "uk"], MARKET)
    assert len(a.hashes) == 2 and a.digest() == b.digest() != missing.digest() != uk.digest()


def test_too_much_is_not_sent(folder, monkeypatch):
    Path("x.py").write_text("agent = 1" + " " * 100)
    monkeypatch.setattr(packing, "MOST_BYTES", 100)
    with pytest.raises(InputError, match=r"largest being .*x\.py"):
        find_files(["x.py:agent"], MARKET)[0].packed()


def test_an_environment_is_not_one_of_a_whole_folders_files(folder):
    files = {"ada/agent.py": b"agent = 1", "ada/env/pyvenv.cfg": b"", "ada/env/lib/m.py": b""}
    write_files(folder, files)
    (found,) = find_files(["ada/agent.py"], MARKET, whole_folders=[Path("ada")])
    assert names(found) == {"ada/agent.py"}


@pytest.mark.parametrize(
    ("source", "then", "new"),
    [
        ("import p".encode("utf-16"), [], ["team/core/p.py"]),
        (b"from .p import P", ["team/core/p.py"], ["team/__init__.py", "team/core/__init__.py"]),
    ],
)
def test_a_digest_without_the_files_that_a_release_overlooked_is_known(folder, source, then, new):
    files = dict.fromkeys(["team/__init__.py", "team/core/__init__.py", "team/core/p.py"], b"")
    write_files(folder, files | {(main := "team/core/agent.py"): source})
    (found,) = find_files([main], MARKET)
    assert names(found) == {main, *then, *new}
    hashes = {folder / name: found.hashes[folder / name] for name in (main, *then)}
    stored = AgentFiles(found.agent, hashes).digest()
    assert found.has_digest(stored) and stored != found.digest()
    Path(main).write_bytes(source + source[-2:])
    assert not find_files([main], MARKET)[0].has_digest(stored)


def test_modules_above_a_file_are_found(folder):
    main = b"from ..a import A\nfrom team.b import B"
    files = dict.fromkeys(["x/team/a.py", "x/team/b.py"], b"") | {"x/team/core/agent.py": main}
    write_files(folder, files | {"x/team/unused.py": b""})
    assert names(find_files(["x/team/core/agent.py"], MARKET)[0]) == set(files)


def test_a_search_that_fails_is_one_agents_problem(folder, monkeypatch):
    def read_mentions(file, working_folder):
        return 1 / 0 if file.name == "a.py" else mentions.read_mentions(file, working_folder)

    write_files(folder, {"a.py": b"agent = 1", "b.py": b"agent = 1"})
    monkeypatch.setattr(search, "read_mentions", read_mentions)
    first, second = find_files(["a.py", "b.py"], MARKET)
    assert names(second) == {"b.py"}
    with pytest.raises(InputError, match="cannot be examined: ZeroDivisionError"):
        first.digest()
