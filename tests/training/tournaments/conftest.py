import pytest

from training.tournaments import feedback, report, running
from training.workers import Pool


class LastingPool(Pool):
    def __exit__(self, *error):
        pass


@pytest.fixture(scope="session")
def _one_worker():
    pool = LastingPool(1, None, time_limit=60)
    yield pool
    Pool.__exit__(pool)


@pytest.fixture
def shared_worker(_one_worker, monkeypatch):
    """Tournaments share one worker process, since starting one takes a second or two."""
    monkeypatch.setattr(running, "Pool", lambda *settings: _one_worker)


@pytest.fixture
def quick(shared_worker, monkeypatch):
    """They also draw no pictures."""
    drawing = {feedback: ["season_figure", "as_data_uri"]}
    drawing[report] = [*drawing[feedback], "distributions_figure", "responses_figure"]
    for module, names in drawing.items():
        for name in names:
            monkeypatch.setattr(module, name, lambda *given: "data:,")
