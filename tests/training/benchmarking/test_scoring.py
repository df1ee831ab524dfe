"""An agent is scored as it was returned, and marked for what it knows."""

import shutil

import numpy as np
import pytest

import agents
import training
from agents.trained.manifest import _SHIPPED
from training.benchmarking import task_named

TASK = "unequal-pacing"


@pytest.fixture(autouse=True)
def _few_seasons(monkeypatch):
    monkeypatch.setattr("training.benchmarking.scoring.default_episodes", lambda _: 100)


def share(spec):
    _, market, seat, rival = task_named(TASK)
    return training.score(spec, rival, market=market, seat=seat).share


class Improves(agents.Agent):
    """It asks its cost in its first season, and a good price after that."""

    seasons = 0

    def act(self, observation):
        self.seasons += observation[0] == 0
        return 0 if self.seasons == 1 else 10


def improving_policy(task):
    calls = []
    return agents.from_policy(lambda o: np.full(len(o), 10 * (calls.append(1) or len(calls) > 20)))


@pytest.mark.parametrize("learn", [lambda task: Improves, improving_policy])
def test_an_agent_learns_nothing_from_the_seasons_that_score_it(run_here, learn):
    run = run_here(learn)
    assert (run.method, run.score) == ("simulated", pytest.approx(0, abs=1e-9))
    assert "memory" in run.note


@pytest.mark.slow
def test_the_copies_of_an_agent_do_not_repeat_its_own_draws(run_here):
    def learn(task):
        rng = np.random.default_rng(3)

        class Gambles(agents.Agent):
            def act(self, observation):
                self.action = rng.choice([0, 10]) if observation[0] == 0 else self.action
                return self.action

        return Gambles

    assert run_here(learn).score == pytest.approx(share("fixed:price=110") / 2, abs=0.15)


@pytest.mark.slow
def test_the_seasons_that_score_are_not_those_of_the_runs_seed(run_here, tmp_path):
    log, trained = str(tmp_path / "stocks"), []

    class Notes(agents.Agent):
        def act(self, observation):
            with open(log, "a") as file:  # noqa: PTH123
                file.write(f"{observation[1]:.1f} " * int(observation[0] == 0.25))
            return 11

    def learn(task):
        envs = task.make_vec(100)
        envs.reset(seed=task.seed)
        trained.extend([envs.step(np.full(100, 11))[0] for _ in range(5)][-1][:, 1])
        with open(log + "-trained", "w") as file:  # noqa: PTH123
            file.writelines(f"{stock:.1f} " for stock in trained)
        return Notes

    assert run_here(learn).score
    then, now = ((tmp_path / name).read_text().split() for name in ("stocks-trained", "stocks"))
    assert len(now) > 90 and then[:20] != now[:20]


@pytest.mark.slow
def test_an_agent_may_not_step_the_tasks_market(run_here):
    def learn(task):
        env = task.make()

        class LooksAhead(agents.Agent):
            def act(self, observation):
                if observation[0] == 0:
                    env.step(3)
                return 3

        return LooksAhead

    assert "while it was scored" in run_here(learn).problem


def wraps_uk(task):
    uk = agents.make("uk", task.make().market)
    return lambda view: task.prices[3 + (uk.seat or 0)]


def plans_in_its_own_model(task):
    estimate = task.make().market.replace(demand={"kind": "linear"})
    uk = agents.make("uk", estimate)
    return agents.from_policy(lambda observations: uk.behaviour(observations))


def holds_an_environment(task):
    env = task.make()
    return agents.from_policy(lambda observations: np.full(len(observations), env.seat + 9))


@pytest.mark.parametrize(
    ("learn", "task", "marks"),
    [
        pytest.param(wraps_uk, TASK, ["model"], marks=pytest.mark.slow),
        (plans_in_its_own_model, TASK, []),
        (holds_an_environment, "seasonal-undercut", []),
    ],
)
def test_only_a_baseline_of_the_true_market_is_marked(run_here, learn, task, marks):
    run = run_here(learn, task)
    assert (run.problem, run.marks) == (None, marks)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["made", "made before", "mix", "copied folder", "in a class"])
def test_a_shipped_agent_is_marked_in_every_form(run_here, tmp_path, form):
    folder, before = (
        shutil.copytree(_SHIPPED / "generalist", tmp_path / "a"),
        agents.make("generalist"),
    )

    class Wrapper(agents.Agent):
        def __init__(self, market, seat):
            super().__init__(market, seat)
            self.inner = agents.make("generalist", market, seat)

        def act(self, observation):
            return 20

    learners = {
        "made": lambda task: agents.make("generalist"),
        "made before": lambda task: before,
        "mix": lambda task: {"generalist": 1.0},
        "copied folder": lambda task: folder,
        "in a class": lambda task: Wrapper,
    }
    run = run_here(learners[form], "default-uk")
    assert (run.problem, run.marks) == (None, ["model"])
