"""What a run earns while it learns, and on which tasks."""

import csv
from pathlib import Path

import numpy as np
import pytest

import agents
import training
from duopoly_env import InputError, Scenario
from tests.reference import LOPSIDED
from training.benchmarking import beside_the_reference, findings, task_named

pytestmark = pytest.mark.usefixtures("folder", "blank_pictures")

TASK = "1000002"


def share(spec, task=TASK):
    _, market, seat, rival = task_named(task)
    return training.score(spec, rival, market=market, seat=seat).share


def holds_then_changes(task):
    env = task.make()
    for _ in range(100):
        env.reset()
        while not env.step(len(task.prices) - 2)[2]:
            pass
    return agents.from_policy(lambda observations: np.full(len(observations), 3))


def test_online_scores_what_was_earned_and_the_other_tracks_the_last_agent(run_here):
    online, few = (run_here(holds_then_changes, TASK, track) for track in ("online", "few-seasons"))
    assert online.score == online.earned == pytest.approx(share("fixed:price=190"), abs=0.04)
    assert few.score == online.final == pytest.approx(share("fixed:price=40"))
    assert (few.earned, few.curve, few.cut_short, few.missing) == (
        online.earned,
        online.curve,
        0,
        0,
    )
    assert [seasons for seasons, _ in online.curve] == [1, 2, 3, 6, 10, 18, 32, 56, 100]


def test_a_built_in_learners_moves_are_recorded(run_here):
    run = run_here("q:exploration=1,final_exploration=1", TASK, "online")
    assert run.missing == 0 and run.earned == pytest.approx(share("random"), abs=0.05)


def test_nothing_is_earned_against_another_rival(run_here):
    def learn(task):
        task.make().set_opponent("random")
        return "fixed"

    assert run_here(learn, TASK).earned is None
    assert "changed the rival" in run_here(learn, TASK, "online").problem


def test_own_tasks_have_their_bounds_and_agents_and_no_reference():
    at_once = LOPSIDED.replace(moves="simultaneous")
    tasks = {
        "../Hotel": Scenario(LOPSIDED, agents.from_policy(lambda o: (o[:, 1] < 0.6) + 2), 1),
        "default-uk": Scenario(at_once, "uk"),
    }
    same = {"out": "out", "seeds": 1, "workers": 1}
    results = training.benchmark(holds_then_changes, "online", tasks=tasks, pretrained=True, **same)
    for run, (name, one) in zip(results.runs, tasks.items(), strict=True):
        bounds, kept = results.bounds[name], Path("out", run.agent)
        assert run.task == name and kept.resolve().is_relative_to(Path("out").resolve())
        assert run.final == pytest.approx(training.score(kept, **one._asdict()).share)
        fixed = [training.score(f"fixed:price={p}", **one._asdict()) for p in one.market.prices]
        assert bounds.floor == pytest.approx(max(score.share for score in fixed))
        assert bounds.floor <= bounds.limit <= 1 + 1e-9
    assert results.mean == pytest.approx(np.mean([run.earned for run in results.runs]))
    assert results.worst == min(run.earned for run in results.runs) and not results.privileged
    assert len(beside_the_reference(results)) == 3 and "pretrained" in findings(results)[0]
    rows = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert float(rows[1]["floor"]) == results.bounds["default-uk"].floor
    assert training.load_benchmark("out") == results

    changed = tasks | {"default-uk": Scenario(at_once, "random")}
    for given, message in (None, "pass them again"), (changed, "another market or rival in def"):
        with pytest.raises(InputError, match=message):
            training.benchmark(holds_then_changes, tasks=given, resume=True, **same)


@pytest.mark.parametrize(
    ("track", "tasks", "message"),
    [
        ("online", {"a": Scenario(LOPSIDED, "pk")}, "the task a: .* must have a table"),
        ("online", {"a": (LOPSIDED, "uk")}, "must be a duopoly_env.Scenario"),
        ("online", [Scenario(LOPSIDED, "uk")], "give each Scenario a name"),
        ("online", {}, "tasks is empty"),
        ("online", [-3], "task of online"),
        ("online", "default-uk", "task of online"),
        ("self-play", [7], "task of self-play"),
        ("self-play", {"a": Scenario(LOPSIDED, "uk")}, "another track"),
    ],
)
def test_bad_tasks_are_refused(track, tasks, message):
    with pytest.raises(InputError, match=message):
        training.benchmark("q", track, tasks=tasks)
