import pytest

from training.tournaments import feedback, report, running
from training.workers import Pool


class LastingPool(Pool):
    def __exit__(self, *error):
        pass


@pytest.fixture(scope="package")
def _one_worker():
    pool = LastingPool(1, None, time_limit=60)
    yield pool
    Pool.__exit__(pool)


@pytest.fixture
def quick(_one_worker, monkeypatch):
    """Tournaments share one worker process, and draw no pictures."""
    monkeypatch.setattr(running, "Pool", lambda *settings: _one_worker)
    drawing = {feedback: ["season_figure", "as_data_uri"]}
    drawing[report] = [*drawing[feedback], "distributions_figure", "responses_figure"]
    for module, names in drawing.items():
        for name in names:
            monkeypatch.setattr(module, name, lambda *given: "data:,")
