import json
import re
import shutil
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from typer.testing import CliRunner

import agents
import training
from agents.making import make_batch_agent
from agents.trained import read_checkpoint
from duopoly_env import InputError, InputWarning, Market, load_market
from duopoly_env.agent import GivenTable
from tests.reference import TINY
from training.cli import app
from training.cotraining import findings, jobs, measures, run, study
from training.cotraining.plan import make_plan
from training.cotraining.report import render_report
from training.cotraining.yardsticks import find_yardsticks
from training.learning import registry
from training.learning.q.learner import QLearner, QOptions

KLEIN, CALVANO = load_market("klein"), load_market("calvano")
EXAMPLE = Path(__file__).parents[3] / "examples/own_rule.py"
SMALL = {"market": TINY, "steps": 4_000, "equilibrium": False}
slow = partial(pytest.param, marks=pytest.mark.slow)


@pytest.fixture(scope="module")
def klein(tmp_path_factory):
    """The command's folder and its JSON, from two real workers."""
    out = tmp_path_factory.mktemp("klein")
    words = ["cotrain", "q", "q", "--market=klein", "--runs=8", "--workers=2", "--json"]
    done = CliRunner().invoke(app, [*words, f"--out={out}"], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return out, json.loads(done.stdout)


def without_paths(results):
    return results.model_dump(mode="json", exclude={"runs": {"__all__": {"agents"}}})


def test_kleins_learners_earn_more_than_his_controls(klein, quick):
    assert 0.095 < np.mean(klein[1]["profit_per_period"]) < 0.125
    assert klein[1]["benchmarks"]["cartel"] == pytest.approx(0.125 * 0.995)
    for control in "q:sees=nothing", "q:discount=0":
        found = training.cotrain(control, control, out="c", market=KLEIN, runs=2, overwrite=True)
        assert found.both.mean == pytest.approx(5 / 72, abs=0.003)


def test_the_saved_agents_earn_what_the_results_say(klein):
    first, second = klein[1]["runs"][:2]
    assert training.evaluate(*first["agents"], market=KLEIN).profit == pytest.approx(
        first["profit"]
    )
    undiscounted = training.evaluate(*first["agents"], market=KLEIN.replace(discount=1)).profit
    assert np.divide(undiscounted, 100) == pytest.approx(first["profit_per_period"])
    assert training.nash_conv(*second["agents"], market=KLEIN) == pytest.approx(second["nash_conv"])


def test_the_report_is_one_file_with_all_the_evidence(klein):
    page = (klein[0] / "report.html").read_text("utf-8")
    for part in "course of learning", "NashConv", "A rise by seat 1", "different runs", "Settled":
        assert part in page
    assert "High profit alone is not collusion" in page
    assert page.count('src="data:') == page.count("src=") == 2
    assert len((klein[0] / "runs.csv").read_text().splitlines()) == 1 + 2 * 8


def test_runs_depend_on_neither_the_workers_nor_the_other_runs(klein, quick):
    found = training.cotrain("q", "q", out="two", market="klein", runs=2)
    profits = [list(own.profit) for own in found.runs]
    assert profits == [own["profit"] for own in klein[1]["runs"][:2]]
    assert len({tuple(own["profit"]) for own in klein[1]["runs"]}) > 2


@pytest.mark.slow
def test_a_cluster_gives_the_same_runs(klein, folder, monkeypatch):
    monkeypatch.setattr(study, "render_report", lambda results: "")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        address = cluster.scheduler_address
        found = training.cotrain("q", "q", out="far", market=KLEIN, runs=2, scheduler=address)
        rule = {"first": f"{EXAMPLE}:rate=0.3", "second": "q", "market": KLEIN, "steps": 2_000}
        far = training.cotrain(**rule, out="far-rule", scheduler=address)
    assert far.profit == training.cotrain(**rule, out="near-rule", workers=1).profit
    assert [list(own.profit) for own in found.runs] == [r["profit"] for r in klein[1]["runs"][:2]]


def test_the_equilibrium_stands_beside_the_pairs(quick):
    found = training.cotrain("q", "q", out="s", **SMALL | {"equilibrium": None})
    expected = training.nash_conv("equilibrium", "equilibrium", market=TINY)
    assert found.benchmarks.equilibrium_nash_conv == pytest.approx(expected, abs=1e-6)
    assert "equilibrium under hidden stock" in findings(found)[2]


def test_cross_play_and_nash_conv_are_exact_in_a_market_with_stock(quick):
    found = training.cotrain("q", "q:sees=stock", out="s", runs=3, **SMALL)
    market, (first, *others) = TINY.replace(discount=1), [own.agents for own in found.runs]
    as_first = [training.evaluate(first[0], other[1], market=market).profit[0] for other in others]
    as_second = [training.evaluate(other[0], first[1], market=market).profit[1] for other in others]
    assert found.runs[0].cross_play == pytest.approx(np.mean([as_first, as_second], axis=1) / 4)
    assert found.runs[0].nash_conv == pytest.approx(training.nash_conv(*first, market=TINY))
    assert found.benchmarks.fk == pytest.approx(
        sum(training.evaluate("fk", "fk", market=market).profit) / 8, rel=0.01
    )
    assert all(steps >= 4_000 for own in found.runs for steps in own.steps)
    assert [row["learner"] for row in found.rows()] == ["q", "q:sees=stock"] * 3


def test_an_interrupted_study_resumes_to_the_same_results(quick, monkeypatch):
    whole = training.cotrain("q", "q", out="whole", runs=3, **SMALL)
    monkeypatch.setattr(run, "_SECONDS_BETWEEN_SAVES", -1)
    written, write_files = [], jobs.write_files

    def write_until_interrupted(folder, files):
        write_files(folder, files)
        written.extend(files)
        if written.count(run.CHECKPOINT) == 27 and run.CHECKPOINT in files:
            raise KeyboardInterrupt

    monkeypatch.setattr(jobs, "write_files", write_until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        training.cotrain("q", "q", out="cut", runs=2, **SMALL)
    with pytest.raises(InputError, match="Go on with --resume"):
        training.cotrain("q", "q", out="cut", runs=2, **SMALL)
    with pytest.raises(InputError, match="seed cannot change"):
        training.cotrain("q", "q", out="cut", seed=1, resume=True)
    with pytest.raises(InputError, match="seat 1, q, cannot change"):
        training.cotrain("q", "q:discount=0", out="cut", resume=True)
    resumed = training.cotrain("q", "q", out="cut", runs=3, resume=True, equilibrium=False)
    assert without_paths(resumed) == without_paths(whole)
    assert written.count(run.CHECKPOINT) == 3 * 20, "no stage is done twice"
    assert not list(Path("cut").glob(f"*/{run.CHECKPOINT}"))


def test_overwrite_removes_the_old_runs_and_nothing_else(quick):
    training.cotrain("q", "q", out="s", runs=2, **SMALL)
    Path("s/notes.txt").write_text("mine")
    with pytest.raises(InputError, match="unknown option"):
        training.cotrain("q", "q:rate=1", out="s", overwrite=True, **SMALL)
    assert Path("s/run-1/run.json").exists()
    found = training.cotrain("q", "q", out="s", overwrite=True, **SMALL)
    assert (found.cross_play, found.both.interval) == (None, None)
    assert Path("s/notes.txt").exists()
    assert not Path("s/run-1").exists()


def test_a_study_in_the_first_format_resumes(quick):
    shutil.copytree(Path(__file__).with_name("format-1"), "old")
    stored = json.loads(Path("old/run-0/run.json").read_text())["run"]["profit"]
    found = training.cotrain("q", "q", out="old", resume=True)
    assert list(found.runs[0].profit) == stored
    assert found.runs[1].steps == (2_000, 2_000)
    assert all(test.prices[test.seat][0] for test in found.punishment)


@pytest.mark.parametrize(
    "pair", [("q", "pooled:envs=4"), slow(("ppo:envs=8", "q")), slow(("pooled", "dqn:envs=8"))]
)
def test_learners_of_different_kinds_learn_together(quick, pair):
    found = training.cotrain(*pair, out="s", information="full", **SMALL | {"steps": 600})
    [only] = found.runs
    assert only.method == "exact"
    assert training.evaluate(*only.agents, market=TINY).profit == pytest.approx(only.profit)
    assert len({point.both.mean for point in found.curve}) > 1
    assert sum("updates in rounds" in line for line in findings(found)) == 2


def test_a_subclass_of_q_learns_by_its_own_rule(quick, monkeypatch):
    class Deaf(QLearner):
        def learn(self, played):
            """It learns nothing."""

    class DeafOptions(QOptions):
        def build(self, task):
            return Deaf(task, self)

    monkeypatch.setitem(registry.LEARNERS, "deaf", "")
    monkeypatch.setattr(registry, "resolve_name", lambda where: QOptions if where else DeafOptions)
    for seat, pair in enumerate([("deaf", "q"), ("q", "deaf")]):
        found = training.cotrain(*pair, out=f"s{seat}", **SMALL | {"steps": 200})
        assert (agents.make(found.runs[0].agents[seat], TINY, seat).table == 1).all()
        assert any(f"deaf in seat {seat} updates in rounds" in line for line in findings(found))


def test_the_findings_say_which_learner_earns_more(klein):
    found = training.CotrainingResults.model_validate(klein[1])

    def finding(*profits):
        runs = [found.runs[0].model_copy(update={"profit_per_period": own}) for own in profits]
        changes = {"runs": runs, "profit_per_period": np.mean(profits, 0), "learners": ("a", "b")}
        return findings(found.model_copy(update=changes))[1]

    assert "b in seat 1 earns 2.0000 ± 0.0000 more than a in" in finding((1, 3), (2, 4))
    assert finding((1, 3), (5, 2)).startswith("Neither learner earns measurably more: a in seat 0")
    assert finding((1, 1)) == "Both learners earn the same."


def test_the_picture_is_written_and_a_bad_name_costs_no_study(quick):
    given = SMALL | {"steps": 200}
    training.cotrain("q", "q", out="s", plot="s/study.svg", **given)
    assert "cartel's price" in Path("s/study.svg").read_text()
    with pytest.raises(InputError, match="ending of a picture"):
        training.cotrain("q", "q", out="s", plot="study.doc", overwrite=True, **given)
    with pytest.raises(InputError, match="exists"):
        training.cotrain("q", "q", out="other", plot="s/study.svg", **given)
    assert Path("s/results.json").exists()


def test_the_punishment_test_tells_a_price_war_from_indifference():
    # It keeps to 9, answers a step up or down with 7, and goes back to 9 after a 7.
    trigger = np.array([4, 2, 4, 2, 4, 2, 2, 2]).reshape(1, 1, 8, 1, 1)
    cut, rise, _, _ = measures.answers([GivenTable(KLEIN, s, trigger) for s in range(2)], seed=0)
    assert (cut.rival_answer, cut.rival_lowers, rise.rival_lowers) == (-2, True, True)
    assert (cut.prices[0][:3], cut.prices[1][:3]) == ([9, 8, 9], [9, 7, 9])
    assert cut.gain == pytest.approx(1 / 9 - 1 / 8 - 0.9025 / 16)
    fixed = [make_batch_agent("fixed:price=9", KLEIN, seat) for seat in range(2)]
    cut, _, _, _ = measures.answers(fixed, seed=0)
    assert (cut.rival_lowers, cut.gain) == (False, pytest.approx(2 / 9 - 1 / 8))


def test_drift_is_the_mean_change_of_price_over_the_range():
    def played(*specs):
        agents = [make_batch_agent(spec, KLEIN, seat) for seat, spec in enumerate(specs)]
        return measures.sample(agents, 10, seed=0)

    before, after = played("fixed:price=9", "fixed"), played("fixed:price=12", "fixed")
    assert measures.price_drift(before, after, KLEIN) == 0.25


def test_the_index_is_empty_where_the_cartel_gains_little():
    scarce = TINY.replace(stock=1, demand=TINY.demand.replace(scale=1e7))
    assert measures.meaningful_index((100, 100), scarce) is None
    plenty = TINY.replace(stock=8)
    fk = training.evaluate("fk", "fk", market=plenty).profit
    assert measures.meaningful_index(fk, plenty) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("specs", "given", "message"),
    [
        (("q", "fk"), {}, "unknown learner"),
        (("recurrent-ppo", "q"), {}, "use ppo"),
        (("q:steps=5", "q"), {}, "--steps"),
        (("q", "q"), {"runs": 0}, "runs must be"),
        (("q", "q"), {"information": "all"}, "information level"),
        (("q", "q"), {"market": Market(stock=(2, 2, 2))}, "two firms"),
    ],
)
def test_bad_input_is_refused(specs, given, message):
    blank = dict.fromkeys(["market", "information", "steps", "seed", "runs"])
    with pytest.raises(InputError, match=message):
        make_plan(specs, None, **blank | given)


def test_the_undiscounted_index_is_the_same_whichever_seat_sells():
    benchmarks, _ = find_yardsticks(KLEIN, False, 0)
    assert benchmarks.cartel_price == pytest.approx(9)
    for prices, discounted in ((9, 12), 0.86), ((9, 9), 0.93), ((12, 9), 1):
        pair = [agents.Fixed(KLEIN, seat, price) for seat, price in enumerate(prices)]
        earned = measures.outcome(pair, 0)
        assert training.collusion_index(earned.profit, KLEIN) == pytest.approx(
            discounted, abs=0.005
        )
        assert benchmarks.index(earned.profit_per_period) == pytest.approx(1)


def test_the_results_have_the_undiscounted_index(klein):
    found, marks = klein[1], klein[1]["benchmarks"]
    gain = (found["both"]["mean"] - marks["fk"]) / (marks["cartel"] - marks["fk"])
    assert found["undiscounted_index"]["mean"] == pytest.approx(gain)
    assert f"or {gain:.2f} ±" in (klein[0] / "report.html").read_text("utf-8")


def test_a_studys_files_find_its_agents_wherever_it_is_moved(quick):
    here = Path.cwd()
    training.cotrain(
        "q", "q", out=here / "made", market=here / "small.toml", steps=200, equilibrium=False
    )
    moved = Path("made").rename("moved")
    assert not [p for p in moved.rglob("*.*") if here.name.encode() in p.read_bytes()]
    (run,) = json.loads((moved / "results.json").read_text())["runs"]
    found = training.evaluate(*(moved / agent for agent in run["agents"]), market="small.toml")
    assert found.profit == pytest.approx(run["profit"])


@pytest.mark.parametrize("learner", [slow("ppo"), slow("dqn"), "pooled:envs=1000"])
def test_a_learner_that_waits_for_more_steps_has_not_settled(quick, learner):
    with pytest.warns(InputWarning, match="in seat 1 learns only once in"):
        found = training.cotrain("q:exploration=0", learner, out="short", **SMALL | {"steps": 200})
    assert (found.settled, found.runs[0].settled) == (0, False)
    assert any("too few to learn" in line for line in findings(found))


def test_a_cycle_has_its_length_and_the_mean_profit_of_its_prices():
    market = CALVANO.replace(horizon=40)
    climbs = np.array([1, 2, 3, 4, 5, 3, *[1] * 10]).reshape(1, 16, 1, 1, 1)  # ends in 3, 4, 5
    cycle = measures.final_cycle([GivenTable(market, seat, climbs) for seat in range(2)])
    prices = np.array(market.prices[2:5])
    weights = np.exp((2 - prices) / 0.25)
    assert cycle.length == 3
    assert cycle.profit == pytest.approx(np.mean((prices - 1) * weights / (1 + 2 * weights)))
    lowest = GivenTable(market, 1, np.ones((1,) * 5))
    own, rivals = measures.final_cycle([GivenTable(market, 0, climbs), lowest]).by_seat
    cheap = np.exp((2 - market.prices[0]) / 0.25)
    assert own == pytest.approx(np.mean((prices - 1) * weights / (1 + weights + cheap)))
    assert rivals == pytest.approx(np.mean((market.prices[0] - 1) * cheap / (1 + weights + cheap)))
    short = market.replace(horizon=8)
    assert measures.final_cycle([GivenTable(short, seat, climbs) for seat in range(2)]) is None


def test_a_study_of_a_repeated_game_converges_has_controls_and_resumes(
    quick, monkeypatch, blank_pictures
):
    spec, market = "q:exploration_decay=2e-4,patience=2000", CALVANO.replace(horizon=50)
    given = {"market": market, "runs": 2, "steps": 400_000}
    monkeypatch.setattr(run, "CONTROL_RUNS", 1)
    whole = training.cotrain(spec, spec, out="whole", **given)
    assert all(pair.converged and pair.steps[0] < 400_000 for pair in whole.runs)
    assert [(one.option, one.runs) for one in whole.controls] == [
        ("sees=nothing", 1),
        ("discount=0", 1),
    ]
    zero, cartel = whole.benchmarks.one_shot, whole.benchmarks.cartel
    assert (zero, cartel) == pytest.approx((0.22293, 0.33749), abs=0.003)
    cycles = np.array([pair.cycle.profit for pair in whole.runs])
    assert whole.profit_gain.mean == pytest.approx(np.mean((cycles - zero) / (cartel - zero)))
    assert whole.curve[-1].steps == max(pair.steps[0] for pair in whole.runs)
    assert all(one.steps < later.steps for one, later in pairwise(whole.curve))
    for row in whole.rows():
        own = whole.runs[row["run"]].cycle.by_seat[row["seat"]]
        assert row["own_profit_gain"] == pytest.approx((own - zero) / (cartel - zero))
    marks = whole.benchmarks
    assert (marks.competitive_price, marks.cartel_price) == pytest.approx((1.473, 1.925), abs=0.02)
    assert not whole.notes
    page = render_report(whole)
    assert all(f'id="{name}"' in page for name in ("cycles", "controls", "punishment", "runs"))
    assert "FK" not in re.sub(r'src="[^"]*"', "", page)

    monkeypatch.setattr(run, "_SECONDS_BETWEEN_SAVES", -1)
    write_files = jobs.write_files

    def write_and_interrupt(folder, files):
        write_files(folder, files)
        if (
            run.CHECKPOINT in files
            and read_checkpoint(folder / run.CHECKPOINT, run.PairProgress)[1].steps
            == whole.runs[1].steps
        ):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(jobs, "write_files", write_and_interrupt)
        training.cotrain(spec, spec, out="cut", **given)
    monkeypatch.setattr(run, "_SECONDS_BETWEEN_SAVES", 100)
    resumed = training.cotrain(spec, spec, out="cut", resume=True)
    assert without_paths(resumed) | {"command": ""} == without_paths(whole) | {"command": ""}


def test_with_simultaneous_moves_and_stock_the_yardstick_is_uk(quick):
    market = TINY.replace(moves="simultaneous", discount=1)
    found = training.cotrain("q", "q", out="s", **SMALL | {"market": market})
    uk = sum(training.evaluate("uk", "uk", market=market).profit)
    assert found.benchmarks.competition == ("UK", pytest.approx(uk / 2 / market.horizon))
    assert (found.cycles, found.controls) == ({}, [])
    nash_conv = training.nash_conv(*found.runs[0].agents, market=market)
    assert found.nash_conv.mean == pytest.approx(nash_conv)


@pytest.mark.slow
def test_calvanos_learners_have_the_published_profit_gain(quick):
    found = training.cotrain("q", "q", market="calvano", runs=60, out="s")
    assert found.profit_gain.mean == pytest.approx(0.849, abs=0.05)  # its standard error is 0.014
    assert found.cycles[1] == pytest.approx(0.64, abs=0.2)
