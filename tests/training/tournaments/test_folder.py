"""What is replaced in a tournament's folder, and what the releases stored there."""

import errno
import json
import shutil
from pathlib import Path

import pytest

import training
from duopoly_env import InputError
from tests.reference import TINY
from tests.release.figures import STORED, assert_holds
from training.tournaments.play import journal, stages
from training.tournaments.play.jobs import Explained
from training.tournaments.play.records import Record

pytestmark = pytest.mark.usefixtures("folder", "quick")

OPTIONS = {"market": TINY, "episodes": 10, "out": "cup"}


def contents(folder="cup"):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in paths
        if path.name != ".lock" and ".journal" not in path.parts
    }


def test_overwrite_replaces_all_of_ours_or_nothing(monkeypatch):
    training.tournament(["uk", "old=fixed"], moves=1, **OPTIONS)
    shutil.copy("cup/feedback/old.html", "cup/feedback/my copy.html")
    Path("cup/grades.csv").write_text("mine")
    before = contents()
    with pytest.raises(InputError, match="--overwrite"):
        training.tournament(["uk", "new=random"], **OPTIONS)

    def full_disk(self, path):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space"):
        patch.setattr(journal.Journal, "archive", full_disk)
        training.tournament(["uk", "new=random"], overwrite=True, **OPTIONS)
    assert contents() == before

    training.tournament(["uk", "new=random"], overwrite=True, **OPTIONS)
    gone = {"moves.csv", "feedback/old.html"}
    assert contents().keys() == before.keys() - gone | {"feedback/new.html"}
    assert not Path("cup/.journal").exists()


def test_an_interrupted_tournament_goes_on(monkeypatch, capsys):
    def interrupt(self):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(stages.Stages, "play_each_other", interrupt)
        training.tournament(["uk", "pk"], **OPTIONS)
    min(Path("cup/.journal").glob("*.json"), key=lambda path: path.stat().st_size).write_text("{")
    results = training.tournament(["uk", "pk"], progress=True, **OPTIONS)
    assert "2 other matches were already finished" in capsys.readouterr().err
    assert results.ranking == training.tournament(["uk", "pk"], **OPTIONS | {"out": None}).ranking


def test_a_tournament_of_the_first_release_resumes():
    for name in "two-markets", "markets":
        shutil.copytree(STORED / name, name)
    options = {"out": "two-markets", "episodes": 20, "resume": True}
    options["market"] = ["markets/function.toml", "markets/by_firm.toml"]
    before, stored = contents("two-markets"), training.load_tournament("two-markets")
    assert training.tournament(["uk", "random"], **options) == stored
    assert contents("two-markets") == before

    Path("two-markets/ranking.csv").write_text("the teacher's own")
    with pytest.raises(InputError, match="move it away"):
        training.tournament(["uk", "random", "fixed"], **options)
    Path("two-markets/ranking.csv").unlink()
    late = training.tournament(["uk", "random", "fixed"], **options)
    assert late.payoffs["uk"]["random"] == pytest.approx(stored.payoffs["uk"]["random"])
    gains = [{row.agent: row.nash_conv_per_firm for row in r.ranking}["uk"] for r in (stored, late)]
    truth = sum(training.nash_conv("uk", "uk", market=m) for m in options["market"]) / 4
    assert gains == pytest.approx([truth, truth])


def test_the_frozen_results_of_format_2_open_whole():
    path = Path(__file__).with_name("results-format-2.json")
    results = training.load_tournament(path)
    assert_holds(results.model_dump(mode="json"), json.loads(path.read_bytes()))
    assert [row["status"] for row in results.rows()] == ["ranked", "ranked", "failed"]


@pytest.mark.parametrize(("limit", "again"), [(10, False), (20, False), (5, True)])
def test_only_a_stricter_time_limit_has_a_finished_job_done_again(limit, again):
    record = Record(result=Explained(explanation=None), time_limit=10)
    assert record.still_holds(limit, Path()) != again
