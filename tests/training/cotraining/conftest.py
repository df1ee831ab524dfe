import pytest

from training.cotraining import jobs, measures, run, study


class InProcess:
    """A pool that starts no process, and does the last job first."""

    size, remote = 1, False

    def __init__(self, *arguments):
        pass

    def __enter__(self):
        return self

    def __exit__(self, *error):
        pass

    def run(self, work, on_message):
        for index, job in reversed(list(enumerate(work))):
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(jobs, "send", lambda update: on_message(index, update))  # noqa: B023
                patch.setattr(jobs, "job_report", lambda: lambda done: None)
                yield index, job()

    def run_recorded(self, work):
        """The trial that looks for a file's data is left out."""
        for index, job in enumerate(work):
            yield index, job() if callable(job) else set()


@pytest.fixture
def quick(folder, monkeypatch):
    monkeypatch.setattr(study, "Pool", InProcess)
    monkeypatch.setattr(study, "render_report", lambda results: "")
    monkeypatch.setattr(measures, "SEASONS", 50)
    monkeypatch.setattr(run, "CURVE_SEASONS", 20)
