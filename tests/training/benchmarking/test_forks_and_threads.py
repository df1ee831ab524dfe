"""Learners that start processes or threads of their own."""

import os
import threading

import pytest

import agents
from duopoly_env import InputError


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
def test_an_environment_refuses_steps_in_a_fork(run_here):
    run = run_here(learn)
    assert (run.problem, run.steps) == (None, 1)


def test_a_learners_thread_can_play_its_agent(run_here):
    def learn(task):
        env, actions = task.make(), []
        agent = agents.make(lambda view: task.prices[3], env.market, task.seat)
        thread = threading.Thread(target=lambda: actions.append(agent.act(env.reset()[0])))
        thread.start()
        thread.join(20)
        assert actions == [3]
        return "fixed"

    assert run_here(learn).problem is None


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there are no forks here")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_refusal_in_a_lost_process_is_named_as_the_cause(run_here):
    def learn(task):
        if not (child := os.fork()):
            try:
                task.make()
            finally:
                os._exit(1)
        os.waitpid(child, 0)
        raise ConnectionResetError

    assert "steps cannot be counted in another process" in run_here(learn).problem
