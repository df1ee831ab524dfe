import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import agents
import training
from agents.trained import unpack
from duopoly_env import InputError, InputWarning, Market
from duopoly_env.agent import GivenTable
from tests.reference import LOPSIDED
from training.cli import app
from training.learning import LEARNERS, Learner, Options
from training.learning.evaluator import Evaluator
from training.learning.results import TrainingEvaluation


class Scripted(Options):
    """A learner from outside the package. It asks each of its levels in turn."""

    levels: str = "1"

    def build(self, task):
        return ScriptedLearner(task, self)


class ScriptedLearner(Learner):
    seasons = 2000
    met = []  # noqa: RUF012

    def agent(self, seat):
        levels = self.options.levels.split("+")
        level = int(levels[int(self.progress * (len(levels) - 1))])
        return GivenTable(self.task.market, seat, np.full((1,) * 5, level))

    explorer = agent

    def learn(self, played):
        self.met[:] = played

    def state(self):
        return {}

    def restore(self, state):
        pass


@pytest.fixture
def scripted(quick, monkeypatch):
    monkeypatch.setitem(LEARNERS, "scripted", f"{__name__}:Scripted")
    return lambda opponent, levels, **more: quick(
        opponent, algorithm=f"scripted:levels={levels}", steps=200_000 * levels.count("+"), **more
    ).runs[0]


def fixed(level):
    return f"fixed:price={LOPSIDED.prices[level - 1]}"


def test_the_best_agent_is_kept_and_not_the_last(scripted):
    profits = [training.score(fixed(level), "uk", market=LOPSIDED).profit for level in (1, 7, 4)]
    assert profits[1] > max(profits[0], profits[2])
    run = scripted("uk", "1+7+4")
    assert [found.profit for found in run.curve] == pytest.approx(profits)
    assert training.score("run", "uk", market=LOPSIDED).profit == pytest.approx(profits[1])
    last = training.score("run/last.safetensors", "uk", market=LOPSIDED)
    assert last.profit == pytest.approx(profits[2])
    assert [row["best"] for row in run.rows()] == [False, True, False]


def test_self_play_keeps_the_trained_agent_with_the_lowest_nash_conv(scripted):
    gains = {n: training.nash_conv(fixed(n), fixed(n), market=LOPSIDED) for n in range(1, 8)}
    least, second, third, *_, most = sorted(gains, key=gains.get)
    run = scripted("self", f"{least}+{most}+{second}+{third}")
    assert [found.nash_conv for found in run.curve] == pytest.approx(
        [gains[level] for level in (least, most, second, third)]
    )
    assert all(found.collusion_index is not None for found in run.curve)
    assert training.nash_conv("run", "run", market=LOPSIDED) == pytest.approx(gains[second])
    assert run.best.nash_conv == pytest.approx(gains[second])


def test_self_in_a_mix_shares_its_weight_with_its_snapshots(scripted):
    scripted({fixed(7): 1, "self": 3}, "1+2+3+4")
    met = np.zeros((8, 2))  # in the last round, by the rival's level and `Played.opponent`
    for part in ScriptedLearner.met:
        met[part.batch.state.history[0, 1, 1 - part.seat, 0], part.opponent] += part.batch.size
    assert met[7, 0] + met[2, 1] + met[3, 1] == 2000
    assert met[[7, 2, 3], [0, 1, 1]] / 2000 == pytest.approx([1 / 4, 1 / 4, 2 / 4], abs=0.04)


def test_beside_fixed_opponents_both_shortfalls_choose_the_agent():
    def found(profit, nash_conv):
        return TrainingEvaluation(
            steps=1, method="exact", profit=profit, stderr=0, nash_conv=nash_conv
        )

    evaluator = Evaluator(LOPSIDED, {}, self_share=0.5)
    assert evaluator.prefers(found(99, 16), found(100, 20))
    assert not evaluator.prefers(found(97, 16), found(100, 20))


def test_self_play_is_shown_beside_the_equilibrium(folder):
    market = LOPSIDED.replace(horizon=3)
    run = training.train("self", out="run", market=market, algorithm="q", steps=500).runs[0]
    expected = training.nash_conv("equilibrium", "equilibrium", market=market)
    assert run.equilibrium_nash_conv == pytest.approx(expected)
    assert Path("run/curve.png").read_bytes().startswith(b"\x89PNG")


def test_options_come_as_keywords_in_a_file_as_flags_and_in_the_spec(quick):
    Path("q.toml").write_text('algorithm = "q:sees=nothing"\nlearning-rate = 0.5\ndiscount = 0.1')
    quick(out="keywords", sees="nothing", learning_rate=0.5, discount=0.9)
    quick(out="spec", algorithm="q:sees=nothing,learning_rate=0.5,discount=0.9")
    quick(out="file", config="q.toml", algorithm=None, discount=0.9)
    command = json.loads(Path("file/agent.json").read_text())["command"]
    assert "--sees nothing" in command
    done = CliRunner().invoke(app, [*shlex.split(command)[1:], "--out", "flags"])
    assert done.exit_code == 0, done.output
    for name in "keywords", "spec", "file", "flags":
        state, _ = unpack(Path(name, "last.safetensors"))
        np.testing.assert_equal(state, unpack(Path("keywords/last.safetensors"))[0])
        assert state["values0"].shape == (1, 1, 1, 1, 1, 7)


def low(view):
    return 80


low.memoryless = True


class Low(agents.Agent):
    memoryless = True

    def act(self, observation):
        return 2


@pytest.mark.parametrize("opponent", [low, Low, agents.make(fixed(3), LOPSIDED, 1)])
def test_every_form_of_opponent_trains_the_same_agent(quick, opponent):
    quick(fixed(3), out="spec", steps=300)
    quick(opponent, steps=300)
    np.testing.assert_equal(*(unpack(Path(f, "last.safetensors"))[0] for f in ("run", "spec")))


def test_a_mix_with_a_users_agent_in_both_seats(quick):
    Path("mine.py").write_text("def low(view): return 80\nlow.memoryless = True")
    mix = {"fk": 3, "mine.py:low": 1}
    best = quick(mix, seat="both").runs[0].best
    scores = [
        [training.score("run", r, market=LOPSIDED, seat=s).profit for r in ("fk", fixed(3))]
        for s in (0, 1)
    ]
    assert best.profit == pytest.approx(np.mean(scores, axis=0) @ [0.75, 0.25])


def test_an_oligopoly_has_each_opponent_in_its_seat(quick):
    market = Market(horizon=6, stock=[2, 3, 2], prices=[50, 100, 200])
    first, last = "fixed:price=200", "random"
    best = quick([first, last], market=market, seat=1, steps=20_000).runs[0].best
    again = training.evaluate(first, "run", last, market=market, episodes=20_000, seed=7)
    assert abs(best.profit - again.profit[1]) < 4 * np.hypot(best.stderr, again.stderr[1])
    chance = training.evaluate(first, "random", last, market=market, episodes=20_000)
    assert best.profit > 1.1 * chance.profit[1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"learning_rte": 1}, "Did you mean 'learning_rate'"),
        ({"algorithm": "sac"}, "unknown learner 'sac'"),
        ({"algorithm": "q", "width": 8}, "unknown setting of q: 'width'"),
        ({"algorithm": "q:steps=5", "steps": 6}, "steps is given twice"),
        ({"seat": 2}, "seat must be"),
        ({"steps": 0}, "steps"),
        ({"opponent": {"fk": 0}}, "weight"),
        ({"opponent": 42}, "an agent is a spec"),
        ({"opponent": "self", "seat": 0}, "self-play trains every seat"),
        ({"equilibrium": True}, "beside self-play"),
        ({"resume": True}, "no run to resume"),
        ({"algorithm": "dqn", "batch_size": 10**12}, "GB of memory"),
    ],
)
def test_bad_settings(folder, settings, words):
    with pytest.raises(InputError, match=words):
        training.train(out="run", **settings)
    assert not Path("run").exists()


@pytest.mark.parametrize("algorithm", ["ppo", "dqn", "pooled"])
def test_a_run_that_ends_with_its_first_update_says_so(quick, algorithm):
    with pytest.warns(InputWarning, match="learns next to nothing"):
        quick(algorithm=algorithm, envs=8, steps=8)


def test_an_opponent_with_memory_is_not_started_again_unseen(quick):
    with pytest.warns(InputWarning, match="from one season to the next is lost"):
        quick(lambda view: 80 + 40 * view.sales, steps=20)


def test_a_mix_may_be_a_list_of_pairs(quick):
    pairs = quick([("fk", 1), ("uk", 1), ("fk", 2), ("fixed", 0)], out="pairs", steps=200)
    assert pairs.runs[0].curve == quick({"fk": 3, "uk": 1}, steps=200).runs[0].curve
