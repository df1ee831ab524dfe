import pytest

from training.benchmarking import TRACKS, task_named
from training.benchmarking.learners import make_learner
from training.benchmarking.results import shipped_bounds
from training.benchmarking.run import RunPlan, make_run


@pytest.fixture
def run_here():
    """One run of 100 seasons without a worker, which is quicker."""

    def run(learner, task="unequal-pacing", track="few-seasons", seed=0):
        bounds = shipped_bounds([task]).get(task)
        short, ceiling = TRACKS[track]._replace(seasons=100), bounds and bounds.ceiling
        plan = RunPlan(make_learner(learner, None), short, task_named(task), seed, ceiling)
        return make_run(plan).run

    return run
