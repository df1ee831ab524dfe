"""What release 0.1.0 stored opens whole, gives the figures that it gave, and can be resumed."""

import json
import shutil

import pytest

import duopoly_env
import training
from tests.release import figures
from tests.release.figures import STORED, assert_holds

THEN = figures.frozen("figures.json")

pytestmark = pytest.mark.usefixtures("blank_pictures")


def stored(name):
    return json.loads((STORED / name).read_bytes())


@pytest.fixture(autouse=True)
def _nothing_stored_is_changed():
    def contents():
        files = [path for path in STORED.rglob("*") if path.is_file() and path.suffix != ".pyc"]
        return {path: path.read_bytes() for path in files}

    before = contents()
    yield
    assert contents() == before


@pytest.mark.parametrize("name", THEN["markets"])
def test_a_market_file_gives_the_same_market(name):
    market = duopoly_env.load_market(STORED / "markets" / name)
    assert_holds(market.model_dump(mode="json"), THEN["market keys"][name])
    assert figures.market_figures(name) == pytest.approx(THEN["markets"][name], rel=1e-6)


@pytest.mark.parametrize("spec", THEN["agents"])
def test_a_saved_agent_plays_as_it_did(spec):
    assert figures.agent_figures(spec) == pytest.approx(THEN["agents"][spec], rel=1e-6)


@pytest.mark.parametrize("run", ["ppo", "dqn", "function", "seeds/seed-4"])
def test_a_saved_agent_gets_the_exact_score_in_its_results(run):
    agent, best = stored(f"runs/{run}/agent.json"), stored(f"runs/{run}/result.json")["best"]
    market = STORED / figures.market_of(run.split("/")[0])
    opponent, seat = agent["settings"]["opponent"], agent["seats"][0]
    found = training.score(STORED / "runs" / run, opponent, market=market, seat=seat)
    assert found.method == "exact"
    assert (found.profit, found.ceiling) == pytest.approx((best["profit"], best["ceiling"]))


@pytest.mark.parametrize("run", ["dqn", "recurrent-ppo", "self-play", "mix", "function"])
def test_a_finished_run_trains_on(run, tmp_path):
    folder = shutil.copytree(STORED / "runs" / run, tmp_path / run)
    then = stored(f"runs/{run}/result.json")
    (now,) = training.train(out=folder, resume=True, steps=then["steps"] + 64).runs
    assert (now.steps, now.seed, now.origin) == (then["steps"] + 64, then["seed"], then["origin"])
    assert_holds(now.model_dump(mode="json")["curve"][: len(then["curve"])], then["curve"])
    if run in ("dqn", "function"):  # one small update, from the stored weights
        assert now.curve[-1].profit == pytest.approx(then["curve"][-1]["profit"], rel=0.05)


def test_an_interrupted_run_goes_on_from_its_checkpoint(tmp_path):
    folder = shutil.copytree(STORED / "runs" / "interrupted", tmp_path / "run")
    market = STORED / figures.market_of("interrupted")
    reached = training.score(folder / "last.safetensors", "uk", market=market).profit
    (now,) = training.train(out=folder, resume=True, steps=1).runs  # which it has long passed
    assert now.steps == 27_264
    assert now.best.profit == pytest.approx(reached)


@pytest.mark.slow
def test_a_folder_of_several_seeds_resumes_with_its_figures(tmp_path):
    folder = shutil.copytree(STORED / "runs" / "seeds", tmp_path / "seeds")
    now, then = (
        training.train(out=folder, resume=True, workers=1),
        stored("runs/seeds/summary.json"),
    )
    assert [(run.seed, run.steps) for run in now.runs] == [(3, 1024), (4, 1024)]
    for key in "profit", "median", "std", "interval":
        assert getattr(now, key) == pytest.approx(then[key])


@pytest.mark.parametrize("name", ["cup", "two-markets"])
def test_a_tournaments_results_open_whole(name):
    results = training.load_tournament(STORED / name)
    assert_holds(results.model_dump(mode="json"), stored(f"{name}/results.json"))


def test_a_tournaments_matches_can_be_played_again_from_its_results():
    results = training.load_tournament(STORED / "two-markets")
    for match in results.matches:
        found = training.evaluate(*match.agents, market=results.markets[match.market])
        assert found.profit == pytest.approx(match.outcome.profit)
