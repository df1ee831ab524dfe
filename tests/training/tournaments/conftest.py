import pytest

from training.tournaments import round_robin
from training.tournaments.pages import feedback, report
from training.workers import Pool


@pytest.fixture
def one_worker(monkeypatch):
    """Tournaments use one worker process, whatever the number of cores."""
    monkeypatch.setattr(round_robin, "Pool", lambda *settings: Pool(1, None, time_limit=60))


@pytest.fixture
def no_pictures(monkeypatch):
    """Their pages have no pictures."""
    drawing = {feedback: ["season_figure", "as_data_uri"]}
    drawing[report] = [
        *drawing[feedback],
        "distributions_figure",
        "ranking_figure",
        "responses_figure",
    ]
    for module, names in drawing.items():
        for name in names:
            monkeypatch.setattr(module, name, lambda *given: "data:,")


@pytest.fixture
def quick(one_worker, no_pictures):
    """Both of those."""
