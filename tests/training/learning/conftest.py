from importlib import import_module
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import training
from training.workers import Pool


@pytest.fixture
def quick(folder, monkeypatch, brief_evaluations):
    """`train` in the small market, with a table learner, and with no time spent on pictures."""
    monkeypatch.setattr("training.learning.run.learning_figure", lambda *_: Figure((0.1, 0.1)))
    for module in "training.learning.train", "training.agent_files.search":
        monkeypatch.setattr(import_module(module), "Pool", lambda *_: Pool(1, None))

    def train(opponent=None, **settings):
        new = {"algorithm": "q", "market": "small.toml", "steps": 2000, "equilibrium": False}
        return training.train(
            opponent, **{"out": "run"} | ({} if "resume" in settings else new) | settings
        )

    return train


@pytest.fixture
def contents():
    """The files in a folder, with what they hold."""

    def read(folder):
        paths = (path for path in Path(folder).rglob("*") if path.is_file())
        return {
            p.relative_to(folder).as_posix(): p.read_bytes() for p in paths if p.name != ".lock"
        }

    return read
