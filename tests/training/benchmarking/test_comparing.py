import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import training
from duopoly_env import InputError, InputWarning
from training.cli import app

pytestmark = pytest.mark.usefixtures("folder")

STORED = Path(__file__).with_name("format-1")


@pytest.fixture
def mine():
    """A folder whose runs, on two tasks, all beat those of the reference's thompson."""
    results = training.load_benchmark("online/thompson").on_tasks(["1000001", "1000002"])
    for run in results.runs:
        run.score = 1.0
    Path("mine").mkdir()
    Path("mine/results.json").write_text(results.model_dump_json())
    return results


def test_the_command_compares_on_the_shared_tasks(mine):
    shown = CliRunner().invoke(app, ["compare", "thompson", "mine", "--json", "--plot=a.svg"])
    found = json.loads(shown.stdout)
    assert found["tasks"] == mine.tasks and "2 task(s) that they all have" in shown.stderr
    [improvement] = found["improvements"]
    assert [improvement[key] for key in ("learner", "over", "probability")] == [
        "thompson",
        "mine",
        0,
    ]
    assert found["results"][1]["mean"] == 1 and "<svg" in Path("a.svg").read_text()
    table = CliRunner().invoke(app, ["compare", "mine", "thompson"]).stdout
    assert all(text in table for text in ("Worst task", "best fixed price", "100% (61% to 100%)"))


def test_a_result_is_as_good_as_itself(mine):
    [improvement] = training.compare(mine, mine).improvements
    assert (improvement.learner, improvement.probability) == ("thompson (1)", 0.5)


def test_a_released_result_opens_with_its_floor_and_is_compared():
    old = training.load_benchmark(STORED)
    assert old.bounds["unequal-pacing"].floor == pytest.approx(0.8895, abs=1e-4)
    assert np.isnan(old.scores("earned")).all() and old.runs[0].final == old.runs[0].score
    with pytest.warns(InputWarning):
        assert training.compare(STORED, "q").improvements == []  # a run of it is missing


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["mine"], "at least two"),
        (["mine", "few-seasons/q"], "only results of one track"),
        (["mine", "tompson"], "reference result on online"),
        (["mine", "runs/absent"], "there is no folder runs/absent"),
        (["q", "uk"], "name its track too"),
        (["mine", "."], "it has no results.json"),
    ],
)
def test_bad_input_is_refused(mine, given, message):
    with pytest.raises(InputError, match=message):
        training.compare(*given)
