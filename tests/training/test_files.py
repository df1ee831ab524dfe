import csv
import errno
import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from duopoly_env import InputError
from training import files

OURS = ["results.json", "feedback/*.html", Path("odd[1].csv")]
OLD = {"results.json": "old", "feedback/a.html": "old", "odd[1].csv": "old"}
NEW = {"results.json": "new", "feedback/b.html": "new", "ranking.csv": "new"}
THEIRS = {"notes.txt": "theirs", "feedback/marks.txt": "theirs", "odd1.csv": "theirs"}


def fill(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def contents(folder):
    names = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    return {name: p.read_text() for name, p in names.items() if p.is_file() and name[0] != "."}


def replace(folder):
    with files.replacing_set(folder, OURS) as new:
        fill(new, NEW)


def test_a_kill_at_any_step_leaves_one_whole_set(tmp_path, monkeypatch):
    folder, rename, moments = fill(tmp_path / "out", OLD | THEIRS), files._rename, []

    def copy_and_rename(*paths):
        moments.append(shutil.copytree(folder, tmp_path / str(len(moments))))
        rename(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(files, "_rename", copy_and_rename)
        replace(folder)
    assert contents(folder) == NEW | THEIRS and not list(folder.glob(".*"))
    for moment in moments:
        seen = contents(moment)
        assert not {"old", "new"} <= set(seen.values())
        assert "results.json" not in seen or seen == OLD | THEIRS
        files.recover(moment)
    assert [contents(moment) for moment in moments] == [OLD | THEIRS] * 4 + [NEW | THEIRS] * 3


@pytest.mark.parametrize("failing", range(7))
def test_an_error_at_any_step_leaves_the_old_set(tmp_path, monkeypatch, failing):
    rename, calls = files._rename, itertools.count()

    def rename_or_fail(*paths):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        rename(*paths)

    monkeypatch.setattr(files, "_rename", rename_or_fail)
    with pytest.raises(InputError, match="No space left"):
        replace(fill(tmp_path, OLD | THEIRS))
    assert contents(tmp_path) == OLD | THEIRS and not list(tmp_path.glob(".*"))


def test_a_folder_under_a_new_files_name_is_kept(tmp_path):
    before = OLD | {"ranking.csv/mine.txt": "theirs"}
    with pytest.raises(InputError, match=r"ranking\.csv"):
        replace(fill(tmp_path, before))
    assert contents(tmp_path) == before


def test_a_rename_is_tried_again_on_windows(tmp_path, monkeypatch):
    rename, calls = Path.replace, itertools.count()

    def busy_twice(*paths):
        if next(calls) < 2:
            raise PermissionError(errno.EACCES, "in use")
        rename(*paths)

    monkeypatch.setattr(files, "_WINDOWS", True)
    monkeypatch.setattr(Path, "replace", busy_twice)
    files.write(tmp_path / "a", "text")
    assert contents(tmp_path) == {"a": "text"}


@pytest.mark.parametrize("number", [None, errno.ENOLCK, errno.ENOSYS])
def test_a_lock_keeps_others_out_and_ends_with_its_process(tmp_path, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    if number:
        monkeypatch.setattr("fcntl.flock", refuse)
        killed = "import filelock, os; (held := filelock.SoftFileLock('.lock.pid')).acquire(); "
        subprocess.run([sys.executable, "-c", killed + "os._exit(0)"], cwd=tmp_path, check=True)
        assert (tmp_path / ".lock.pid").exists()
    with files.locked(tmp_path), pytest.raises(InputError, match="in use"), files.locked(tmp_path):
        pass


def test_rows_are_marked_for_excel_only_when_they_need_it(tmp_path):
    files.write_rows(path := tmp_path / "a.csv", [{"rank": 1, "agent": "=Zoë"}, {"why": None}])
    assert path.read_bytes().startswith(b"\xef\xbb\xbfrank,agent,why,")
    assert next(csv.DictReader(path.read_text("utf-8-sig").splitlines()))["agent"] == "'=Zoë"
    files.write_rows(path, [{"rank": 1}])
    assert path.read_bytes() == b"rank,format_version\r\n1,1\r\n"


@pytest.mark.parametrize(
    ("held", "asked", "answer"),
    [
        ("mine.txt", "", False),
        ("mine.txt", "resume", False),
        ("plan.json", "", "holds plan.json. Go on with --resume"),
        ("plan.json", "resume", True),
        ("plan.json", "overwrite", False),
        ("plan.json", "resume overwrite", "choose one"),
        ("run-1.csv", "resume", "holds run-1.csv. Start again"),
    ],
)
def test_results_are_resumed_or_replaced_only_if_that_is_asked(tmp_path, held, asked, answer):
    (tmp_path / held).touch()
    flags = {flag: flag in asked for flag in ("resume", "overwrite")}
    flags["resumable"] = held == "plan.json"
    if isinstance(answer, bool):
        assert files.claim_folder(tmp_path, ["plan.json", "run-*.csv"], **flags) == answer
    else:
        with pytest.raises(InputError, match=answer):
            files.claim_folder(tmp_path, ["plan.json", "run-*.csv"], **flags)
