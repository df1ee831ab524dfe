"""Learners that start processes or threads of their own."""

import os
import threading

import pytest

import agents
from duopoly_env import InputError
from training.benchmarking import TRACKS
from training.benchmarking.learners import make_learner
from training.benchmarking.results import BenchmarkRun
from training.benchmarking.run import _run


def learn(task):
    env = task.make()
    if not (child := os.fork()):
        try:
            env.step(0)
        except InputError as error:
            os._exit("another process" in str(error))
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 1
    env.step(0)
    return "fixed"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there are no forks here")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_an_environment_refuses_steps_in_a_fork():
    record = _run(make_learner(learn, None), TRACKS["few-seasons"], "unequal-pacing", 0)
    run = BenchmarkRun.model_validate_json(record)
    assert (run.problem, run.steps) == (None, 1)


def test_a_learners_thread_can_play_its_agent():
    def learn(task):
        env, actions = task.make(), []
        agent = agents.make(lambda view: task.prices[3], env.market, task.seat)
        thread = threading.Thread(target=lambda: actions.append(agent.act(env.reset()[0])))
        thread.start()
        thread.join(20)
        assert actions == [3]
        return "fixed"

    record = _run(make_learner(learn, None), TRACKS["few-seasons"], "unequal-pacing", 0)
    assert BenchmarkRun.model_validate_json(record).problem is None
