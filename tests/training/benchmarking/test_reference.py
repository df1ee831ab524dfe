import runpy
from pathlib import Path

import pytest

import training
from training.benchmarking import (
    TRACKS,
    beside_the_reference,
    market_of,
    reference_results,
    rival_of,
)

SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/reference.py"))


@pytest.mark.parametrize("path", SCRIPT["PAGES"], ids=lambda path: path.name)
def test_the_manuals_tables_are_the_shipped_results(path):
    page = path.read_text(encoding="utf-8")
    assert page == SCRIPT["with_tables"](page), "run: python benchmarks/reference.py tables"


@pytest.mark.parametrize("track", TRACKS)
def test_the_script_remakes_each_shipped_result(track):
    shipped = reference_results(track)
    assert shipped
    for results in shipped:
        assert results.learner in SCRIPT["LEARNERS"][track]
        assert results.tasks == list(TRACKS[track].tasks)
        assert len(results.runs) == results.scores().size


def test_a_result_is_ranked_within_its_group_and_on_its_tasks():
    task = "segments-pacing"
    [uk] = (r.on_tasks([task]) for r in reference_results("few-seasons") if r.learner == "uk")
    share = training.score("uk", rival_of(task), market=market_of(task), seat=1).share
    assert uk.iqm == pytest.approx(share)

    def place(score, marks):
        runs = [uk.runs[0].model_copy(update={"score": score, "marks": marks})]
        own = uk.model_copy(update={"runs": runs})
        standings = beside_the_reference(own)
        assert all(one.results.tasks == [task] for one in standings)
        index = [one.results is own for one in standings].index(True)
        return {one.group for one in standings[:index]}

    assert place(1.0, []) == set() and place(0.0, []) == place(1.0, ["state"]) == {0}
